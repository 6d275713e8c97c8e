"""Fits that need the prices of a scenario's modes: the mode tree, gravity on its logsum, and all at once."""
