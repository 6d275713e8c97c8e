"""What the user wrote: scenarios, kernel files and the tables they name."""

from scenarios.errors import InputError
from scenarios.scenario import Scenario, load

__all__ = ["InputError", "Scenario", "load"]
