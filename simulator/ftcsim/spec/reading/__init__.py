"""What every reader shares: text, TOML, tables, units and arithmetic."""
