"""The household and its decisions."""
