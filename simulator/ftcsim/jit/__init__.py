"""All that extends numba, and nothing else."""
