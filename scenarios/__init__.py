"""What the user wrote: scenarios, policies, kernel files and the tables they name."""

from scenarios.errors import InputError
from scenarios.parsing.values import Money
from scenarios.policies.rules import Rules
from scenarios.scenario import Scenario, load
from scenarios.settings.policy import Policy

__all__ = ["InputError", "Money", "Policy", "Rules", "Scenario", "load"]
