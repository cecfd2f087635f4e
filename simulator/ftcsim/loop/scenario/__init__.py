"""A scenario: every key of its file, and the checks between them."""
