"""What policies and rules ask of the scenario. Yields (dotted key, what is wrong and the fix)."""

from collections.abc import Iterator
from importlib.util import find_spec

from scenarios.errors import InputError, suggest
from scenarios.policies.rules import Rules
from scenarios.region.zones.reading import Zones
from scenarios.settings import Settings

_MOST_VEHICLE_TYPES = 60  # a set of types is held in the bits of one integer


def check_rules(settings: Settings, zones: Zones | None) -> Iterator[tuple[str, str]]:
    if settings.routing.router == "pyvrp" and find_spec("pyvrp") is None:
        yield "routing.router", "PyVRP is not installed; install freightsim with its extra, [pyvrp]"
    yield from _vehicles(settings)
    # An unknown fuel or vehicle is reported elsewhere, and policies cannot be tried until it is fixed.
    known = all(vehicle.fuel in settings.fuels for vehicle in settings.vehicles.values())
    known &= all(name in settings.vehicles for rule in settings.rounds.values() for name in rule.vehicles)
    if zones is None or not known or any(_vehicles(settings)):
        return
    for name, policy in settings.policies.items():
        try:
            policy.apply(Rules(settings, zones, policy.start_day or 1))
        except InputError as error:
            yield from ((f"policies.{name}", problem) for problem in error.problems)


def _vehicles(settings: Settings) -> Iterator[tuple[str, str]]:
    if len(settings.vehicles) > _MOST_VEHICLE_TYPES:
        yield (
            "vehicles",
            f"{len(settings.vehicles)} types pass the limit of {_MOST_VEHICLE_TYPES}; merge some",
        )
    originals = [name for name, vehicle in settings.vehicles.items() if vehicle.replaces is None]
    for name, vehicle in settings.vehicles.items():
        if vehicle.replaces is not None and vehicle.replaces not in originals:
            fix = suggest(vehicle.replaces, originals)
            yield f"vehicles.{name}.replaces", f"'{vehicle.replaces}' is no type in its own right: {fix}"
