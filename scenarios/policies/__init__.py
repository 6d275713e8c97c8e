"""Policies: changes to prices, rules and facilities."""
