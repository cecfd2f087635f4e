"""Whole missions through the real logic, beside the measured chain and the textbook model."""
