"""The release, and the newest file format it reads and writes."""

__version__ = "0.2.0"
FORMAT = 1
