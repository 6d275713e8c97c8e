"""Zones: their codes, statistics, positions and boundaries."""
