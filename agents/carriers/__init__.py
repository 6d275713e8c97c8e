"""The carrier, and the decisions of everyone who owns trucks."""
