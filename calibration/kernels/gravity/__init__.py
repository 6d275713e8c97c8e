"""Doubly constrained gravity."""
