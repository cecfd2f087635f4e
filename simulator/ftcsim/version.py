"""The release, and the newest file format it reads and writes."""

__version__ = "0.3.0"
FORMAT = 1
