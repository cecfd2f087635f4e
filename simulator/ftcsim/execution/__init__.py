"""Running trials: workers, Dask, checkpoints and progress."""
