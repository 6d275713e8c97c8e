"""Distances and times between zones."""
