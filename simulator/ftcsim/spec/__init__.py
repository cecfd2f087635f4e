"""Files to frozen, typed objects: units, expressions, models, scenarios and tables."""
