"""Fits that need the agents or the whole simulation."""
