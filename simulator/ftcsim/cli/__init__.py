"""The command line. Its modules import nothing heavy until a command runs, so that help is instant."""

from ftcsim.cli.program import app, main

__all__ = ["app", "main"]
