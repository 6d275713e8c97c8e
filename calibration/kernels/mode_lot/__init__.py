"""Mode and lot size, chosen together."""
