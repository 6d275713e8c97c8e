"""Calibration specs and kernel files."""
