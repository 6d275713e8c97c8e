"""Which areas a run or an experiment has, and what they are called."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import pandas as pd

from scenarios import Scenario
from scenarios.policies.clean_air import CleanAirZone
from scenarios.policies.rules import area_of
from scenarios.region.areas import ELSEWHERE, Area, zones_named
from sim.results.figures.compliance import CleanAirArea


def areas_of(scenarios: Sequence[Scenario]) -> list[dict[str, Area]]:
    """For each scenario, the areas of them all: those declared, and each policy's own zones under its name.

    A name that stands for different places in two scenarios gets a number, as in `centre-2`.
    """
    found: dict[str, tuple[Area, Scenario]] = {}
    for places in (_declared, _of_policies):
        for scenario in scenarios:
            for name, area in places(scenario):
                free = name
                number = 1
                while free in found and area != _moved(*found[free], scenario):
                    number += 1
                    free = f"{name}-{number}"
                found.setdefault(free, (area, scenario))
    for name, (area, source) in found.items():
        found[name] = _with_standard(area, source, scenarios), source
    return [{name: _moved(*known, scenario) for name, known in found.items()} for scenario in scenarios]


def _with_standard(area: Area, source: Scenario, scenarios: Sequence[Scenario]) -> Area:
    """Give an area the standard of the first clean air zone that covers just that ground, if one does."""
    for scenario in scenarios:
        here = _moved(area, source, scenario)
        for policy in scenario.settings.policies.values():
            if not isinstance(policy, CleanAirZone):
                continue
            zone = area_of(policy, None, scenario.settings, scenario.zones)
            if here in (zone, scenario.zones.areas.get(policy.area or "")):
                return CleanAirArea(area.zone_shares, area.polygon, area.link_ids, policy.standard)
    return area


def _declared(scenario: Scenario) -> Iterable[tuple[str, Area]]:
    return scenario.zones.areas.items()


def _of_policies(scenario: Scenario) -> Iterator[tuple[str, Area]]:
    for name, policy in scenario.settings.policies.items():
        codes = getattr(policy, "zones", None)
        if isinstance(codes, list) and policy._area_name() is None and name != ELSEWHERE:
            area = Area.of_zones(zones_named(scenario.zones, codes))
            yield name.replace(".", "_"), area


def _moved(area: Area, source: Scenario, target: Scenario) -> Area:
    """The same area in a scenario whose list of zones may differ."""
    shares = pd.Series(area.zone_shares, source.zones.ids).reindex(target.zones.ids, fill_value=0.0)
    return replace(area, zone_shares=shares.to_numpy())
