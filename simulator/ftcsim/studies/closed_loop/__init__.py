"""Studies of a scenario: runs, campaigns, searches, missions and the measured chain."""
