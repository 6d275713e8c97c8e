"""Checks that span several tables or files."""
