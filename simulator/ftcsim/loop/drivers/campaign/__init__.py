"""A fault campaign: many runs, each with random faults."""
