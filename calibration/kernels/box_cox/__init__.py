"""Freight generation by Box-Cox regression."""
