"""One closed-loop run as a result: its timeline, its signals, its units' states and its expectations."""

from ftcsim.studies.closed_loop.run.study import describe, run

__all__ = ["describe", "run"]
