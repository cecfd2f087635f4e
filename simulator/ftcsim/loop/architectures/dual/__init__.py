"""The dual controller, and the simplex one, which is half of it."""
