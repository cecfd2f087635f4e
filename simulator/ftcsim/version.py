"""The release, and the newest file format it reads and writes."""

__version__ = "0.1.0"
FORMAT = 1
