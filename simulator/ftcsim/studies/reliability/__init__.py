"""Studies of a model or a fault log: exact and simulated figures, sweeps and fits."""
