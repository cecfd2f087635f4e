"""The public functions and their results. `ftcsim` itself exports them, and the commands call them."""
