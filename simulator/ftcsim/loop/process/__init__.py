"""What is controlled: the plant and its dynamics."""
