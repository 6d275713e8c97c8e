"""The doubts about one finished run."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scenarios import Scenario
from scenarios.checks.doubts import UNUSED, Doubt
from scenarios.errors import suggest
from scenarios.parsing.values import WEEKDAYS
from scenarios.policies.in_force import rules_of_day
from scenarios.settings.layers import leaves
from sim.results.stored import add_up, batches
from sim.trust import backlog, sample
from sim.trust.charging import charging_doubts
from sim.trust.factors import factor_doubts
from sim.trust.misses import gross_misses
from sim.trust.policies import unfelt_policies, unpaid

UNSETTLED = "had not settled"  # the words by which the model's note is known
# What is passed over on this many occasions has a share under 3%, with 95% confidence.
_OCCASIONS = 100
_TEXTS = ("commodity", "mode", "status", "origin_zone", "destination_zone", "board_zone", "alight_zone")


def run_doubts(
    scenario: Scenario, folder: Path, figures: dict[str, Any], notes: Sequence[str]
) -> list[Doubt]:
    """The gravest first. `figures` are those of the summary."""
    unsettled = ("co2_kg", "vehicles", "cost_to_shippers")
    idle = list(unpaid(scenario, [figures]))
    return [
        *gross_misses(scenario, figures),
        *backlog.backlogs(_freight(folder, backlog.COLUMNS), scenario.settings),
        *(Doubt("unsettled", note, unsettled, "warmup_days") for note in notes if UNSETTLED in note),
        *sample.thin_sample(_freight(folder, sample.COLUMNS), scenario),
        *idle,
        *(doubt for doubt in unfelt_policies(scenario) if doubt.key not in [other.key for other in idle]),
        *charging_doubts(scenario, folder, figures),
        *scenario.doubts,
        *factor_doubts(scenario, folder),
        *_never_driven(scenario, figures, folder),
        *_never_sailed(scenario, folder),
        *_unknown_measures(scenario, figures),
    ]


def as_json(doubts: Iterable[Doubt]) -> list[dict[str, Any]]:
    return [doubt._asdict() | {"figures": list(doubt.figures)} for doubt in doubts]


def _freight(folder: Path, columns: Sequence[str]) -> Iterator[pd.DataFrame]:
    for piece in batches(folder / "shipments", list({*columns, "commodity"}), _TEXTS):
        commodity = piece["commodity"].to_pandas()
        if len(freight := piece.filter((commodity != "parcel").to_numpy())):
            yield freight.to_pandas()


def _never_driven(scenario: Scenario, figures: dict[str, Any], folder: Path) -> Iterator[Doubt]:
    settings = scenario.settings
    reported = [doubt.key for doubt in scenario.doubts if doubt.kind == UNUSED]
    for name in scenario.own_vehicles:
        if name in figures["by_vehicle_type"] or f"vehicles.{name}" in reported:
            continue
        if sum(map(len, batches(folder / "tours", ["day"]))) >= _OCCASIONS:
            rival = settings.vehicles[name].replaces or "the other types of its rounds"
            text = f"vehicles.{name} is never driven. Check its capacity and costs against those of {rival}."
            yield Doubt(UNUSED, text, key=f"vehicles.{name}")


def _never_sailed(scenario: Scenario, folder: Path) -> Iterator[Doubt]:
    """The services that a set makes are many, and not all are expected to be used."""
    settings = scenario.settings
    own = [name for name in settings.services if name not in scenario.from_sets]
    used = (
        set(add_up(batches(folder / "sailings", ["service", "km"]), ["service"], ["km"]).service)
        if own
        else ()
    )
    unused = [name for name in own if name not in used and _departs(scenario, name)]
    if not unused:
        return
    # A shipment over half a service's distance might have taken it.
    least_km = np.array([0, *(settings.services[name].distance_km / 2 for name in unused)])
    counts = np.zeros(len(least_km), int)
    for rows in _freight(folder, ["distance_km"]):
        counts += len(rows) - np.searchsorted(np.sort(rows.distance_km.to_numpy()), least_km)
    for name, far in zip(unused, counts[1:], strict=True):
        if far >= _OCCASIONS or (not far and counts[0] >= _OCCASIONS):
            why = "Check its ends, rate_per_t and duration_h" if far else "No goods go that far"
            yield Doubt(UNUSED, f"services.{name} carries nothing. {why}.", key=f"services.{name}")


def _departs(scenario: Scenario, name: str) -> bool:
    """Whether it leaves on a day after the first, when goods have had time to reach it."""
    settings = scenario.settings
    return any(
        WEEKDAYS[settings.calendar.weekday(day)] in settings.services[name].days
        and rules_of_day(settings, scenario.zones, day).running[list(settings.services).index(name)]
        for day in range(2, settings.days + 1)
    )


def _unknown_measures(scenario: Scenario, figures: dict[str, Any]) -> Iterator[Doubt]:
    known = dict(leaves(figures))
    for measure in dict.fromkeys(seen.measure for seen in scenario.observed if seen.measure not in known):
        text = (
            f"The observed figure '{measure}' is never used, as the run has none: {suggest(measure, known)}"
        )
        yield Doubt(UNUSED, text, key="observed.file")
