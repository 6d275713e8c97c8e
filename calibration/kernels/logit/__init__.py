"""Multinomial and nested logit."""
