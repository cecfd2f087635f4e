"""The observer who knows the truth: the real process value, the fault-free run, and the faults."""
