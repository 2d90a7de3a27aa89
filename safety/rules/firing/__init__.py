"""The rules for thyristors. Angles are degrees of the mains; lengths are picoseconds."""
