"""Files that are written whole or not at all, and signs that a user has edited one."""
