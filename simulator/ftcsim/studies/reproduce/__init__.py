"""The published figures, computed again."""
