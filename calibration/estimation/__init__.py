"""Estimation machinery that every kernel shares."""
