"""What policies and rules ask of the scenario. Yields (dotted key, what is wrong and the mend)."""

from collections.abc import Iterator
from importlib.util import find_spec

from scenarios.settings import Settings
from scenarios.zones import Zones


def check_rules(settings: Settings, zones: Zones | None) -> Iterator[tuple[str, str]]:
    if settings.routing.router == "pyvrp" and find_spec("pyvrp") is None:
        yield "routing.router", "PyVRP is not installed; install freightsim with its extra, [pyvrp]"
