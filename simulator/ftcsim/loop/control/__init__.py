"""The control law that every processor runs."""
