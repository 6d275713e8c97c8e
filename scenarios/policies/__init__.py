"""Policies: changes to prices, rules and facilities. Importing a module here makes its kinds known."""

from scenarios.policies import facilities, prices, regulations, roads

__all__ = ["facilities", "prices", "regulations", "roads"]
