"""A log of software faults, as people keep one."""
