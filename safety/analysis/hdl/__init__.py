"""Driver logic, proved by a search of all its states."""
