"""What the proofs of timers and of driver logic share."""
