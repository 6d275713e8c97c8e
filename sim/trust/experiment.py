"""The doubts about a comparison or a sweep: those of its runs, and those that their differences raise."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from scenarios import Scenario
from scenarios.checks.doubts import IDLE, UNUSED, Doubt
from scenarios.settings.layers import leaves
from sim.results.figures.intervals import Intervals
from sim.trust.policies import unfelt, unpaid
from sim.trust.run import as_json

_MOST_DIFFERENCE = 0.02
_MOST_WITHOUT_INTERVAL = 0.05
_PRICES = ("prices.", "expressways.toll")
# Who changes these means to change what is ordered.
_DEMAND = {"days", "calendar", "zones", "zone_tables", "sectors", "industries", "commodities", "households"}
_DEMAND |= {"external", "parcels", "factor", "freight"}
_NO_INPUTS = {"name", "description", "sources", "observed"}


@dataclass
class Case:
    """A scenario, its summary, and its metrics by replication."""

    scenario: Scenario
    summary: dict[str, Any]
    metrics: pd.DataFrame

    @property
    def inputs(self) -> dict[str, Any]:
        stated = self.scenario.settings.model_dump(mode="json", exclude=_NO_INPUTS)
        return dict(leaves(stated)) | self.scenario.sha256


def experiment_doubts(cases: dict[str, Case], intervals: Intervals, kind: str) -> list[dict[str, Any]]:
    """Each doubt once, with the `scenarios` that raise it. The first case is the base."""
    (first, base), *others = cases.items()
    found = {first: [Doubt(**doubt) for doubt in base.summary["doubts"]]}
    for name, case in others:
        own = [Doubt(**doubt) for doubt in case.summary["doubts"] if doubt["kind"] != IDLE]
        # A price that everyone has fled is not idle, which only the base can show.
        idle = list(unpaid(case.scenario, [case.summary, base.summary]))
        idle += [doubt for doubt in case.scenario.doubts if doubt.kind == IDLE]
        found[name] = [*_against_base(base, case, intervals), *idle, *own]
    # Some points of a sweep may well be too small a step to matter, and a comparison may repeat its base.
    inert = [name for name, case in others if _is_inert(base, case)]
    for name in inert if kind == "compare" or len(inert) == len(others) else ():
        if not any(doubt.kind == IDLE for doubt in found[name]):
            keys = _changed(base, cases[name])
            listed = ", ".join(keys[:3]) + " and more" * (len(keys) > 3)
            text = f"Nobody is touched by {listed}: every figure is exactly the base's."
            found[name].insert(0, Doubt(IDLE, text, ("co2_kg", "vehicle_km"), keys[0]))

    merged: dict[tuple[str, str], dict[str, Any]] = {}
    for name, doubts in found.items():
        for doubt in doubts:
            if doubt.kind != UNUSED or not _is_used_elsewhere(doubt.key, cases, found):
                # The same doubt has other numbers in each run. Those of the first are given.
                same = doubt.kind, re.split(r":|In this sample", doubt.text)[0]
                merged.setdefault(same, as_json([doubt])[0] | {"scenarios": []})["scenarios"].append(name)
    return list(merged.values())


def _changed(base: Case, case: Case) -> list[str]:
    before = base.inputs
    after = case.inputs
    keys = [key for key in before | after if before.get(key) != after.get(key)]
    return list(
        dict.fromkeys(".".join(key.split(".")[:2]) if key.startswith("policies.") else key for key in keys)
    )


def _is_inert(base: Case, case: Case) -> bool:
    return bool(_changed(base, case)) and np.allclose(base.metrics, case.metrics, 1e-10, 0, equal_nan=True)


def _is_used_elsewhere(key: str, cases: dict[str, Case], found: dict[str, list[Doubt]]) -> bool:
    """A base may define a vehicle or a service for its policies to use."""
    return any(
        all(doubt.key != key for doubt in found[name])
        and any(f"{k}.".startswith(f"{key}.") for k in case.inputs)
        for name, case in cases.items()
    )


def _against_base(base: Case, case: Case, intervals: Intervals) -> Iterator[Doubt]:
    before = base.inputs
    after = case.inputs
    keys = [key for key in before | after if before.get(key) != after.get(key)]
    same_demand = not any(part in _DEMAND for key in keys for part in (key.split(".")[0], key.split(".")[-1]))
    yield from deliveries(base.metrics, case.metrics, intervals, same_demand)
    trucks = [
        key for key in keys if key.startswith(_PRICES) or key.endswith(("cost_per_day", "upkeep_per_km"))
    ]
    fares = [key for key in keys if key.endswith("rate_per_t") and key in before]
    if trucks or fares:
        yield from unfelt(case.scenario, [*trucks, *fares][0], bool(trucks), bool(fares))


def deliveries(
    base: pd.DataFrame, other: pd.DataFrame, intervals: Intervals, same_demand: bool
) -> Iterator[Doubt]:
    """Where demand was meant to change, only the share of it that is delivered should stay."""
    if not (base.tonnes_delivered.sum() and other.tonnes.sum()):
        return
    shares = [rows.tonnes_delivered / rows.tonnes for rows in (base, other)]
    for before, after in [(base.tonnes_delivered, other.tonnes_delivered)] * same_demand + [tuple(shares)]:
        change, low, high = np.array(intervals.mean((after - before).to_numpy())) / before.mean()
        limit = _MOST_WITHOUT_INTERVAL if np.isnan(low) else _MOST_DIFFERENCE
        if abs(change) > limit and not low <= 0 <= high:
            co2 = [rows.co2_kg.sum() / (rows.tonnes_delivered.sum() or np.nan) for rows in (base, other)]
            fair = (
                f" CO2 for each tonne delivered changes by {co2[1] / co2[0] - 1:+.1%}."
                if co2[0] > 0 < co2[1]
                else ""
            )
            yield Doubt(
                "deliveries",
                f"It delivers {abs(change):.1%} {'more' if change > 0 else 'less'} "
                f"{'of what is ordered' if before is shares[0] else 'freight'} than the base, so "
                f"their totals are not for the same work.{fair}",
                ("tonnes", "tonnes_delivered", "co2_kg", "vehicle_km", "cost_to_shippers"),
            )
            return
