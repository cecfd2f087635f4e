"""What plays a simulation: one run, a campaign of trials, or whole missions."""
