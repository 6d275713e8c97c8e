"""From simulated rows to figures for the whole population, with their intervals."""
