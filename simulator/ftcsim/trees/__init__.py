"""Static fault trees, by binary decision diagrams: probability, minimal cut sets and importance."""
