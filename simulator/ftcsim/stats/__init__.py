"""Random streams, and confidence intervals."""
