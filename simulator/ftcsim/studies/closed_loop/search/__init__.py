"""A search for the smallest sets of faults that make a loop unsafe."""
