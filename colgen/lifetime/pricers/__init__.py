"""The engine's pricers for configurations."""
