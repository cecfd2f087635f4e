"""Playing a loop on until its outcome is decided, leaving out the time that cannot change it."""
