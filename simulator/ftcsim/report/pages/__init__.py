"""For each kind of result, what its page says."""
