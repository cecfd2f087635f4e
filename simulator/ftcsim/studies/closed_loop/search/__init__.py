"""A search for the worst faults of a mix, and for the smallest sets of them that make a loop unsafe."""
