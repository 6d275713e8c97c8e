"""How much freight goes from zone to zone, and how that changes with costs."""
