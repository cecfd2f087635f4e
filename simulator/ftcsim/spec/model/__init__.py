"""A reliability model: the keys of its file, and what they resolve to."""
