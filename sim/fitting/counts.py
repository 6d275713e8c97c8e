"""Traffic counts as what a calibration aims at. It sees the held-out routes only to report on them."""

from pathlib import Path

import numpy as np
import pandas as pd

from scenarios import Scenario
from scenarios.errors import Problems, suggest
from scenarios.specs.targets import Targets
from sim.roads.counts import COUNTS, count_figures


def check_counts(path: Path, targets: Targets, scenario: Scenario) -> None:
    problems = Problems()
    counts = scenario.counts
    if counts is None:
        if targets.spec.counts:
            problems.append(f"{path}: counts: {scenario.name} has none; give it a [counts] table")
        return problems.raise_if_any()
    held_out = counts.stations.held_out & ~counts.stations.is_input
    is_open = ~counts.stations.held_out & ~counts.stations.is_input
    for name in targets.spec.counts:
        if name not in counts.observed:
            problems.append(f"{path}: counts: there is no class '{name}': {suggest(name, counts.observed)}")
        elif not counts.observed[name][is_open].sum():
            problems.append(
                f"{path}: counts: no '{name}' was counted outside the held-out routes; hold out fewer"
            )
    for row, measure in zip(targets.rows, targets.measures, strict=True):
        parts = measure.split(".")
        if parts[0] == COUNTS and parts[-2:-1] in (["all"], ["held_out"]) and held_out.any():
            fair = ".".join([*parts[:-2], "fit", parts[-1]])
            problems.append(f"{targets.table}: row {row}: '{measure}' reads held-out routes; use '{fair}'")
    return problems.raise_if_any()


def count_notes(targets: Targets, scenario: Scenario) -> list[str]:
    if scenario.counts is None or not targets.spec.counts:
        return []
    stations = scenario.counts.stations.query("not is_input")
    if not stations.held_out.any():
        return ["No route is held out, so agreement with the counts is in-sample; see counts.hold_out"]
    if stations.route.is_unique:
        return ["A held-out station may lie beside a fitted one; group the counts by a column `route`"]
    return []


def count_errors(stations: pd.DataFrame | None, classes: list[str]) -> np.ndarray:
    """Scaled so that their squares add up to the mean over the classes of the squared relative RMSE."""
    if stations is None or not classes:
        return np.empty(0)
    rows = stations[stations.vehicle_class.isin(classes) & ~stations.held_out]
    observed = rows.groupby("vehicle_class")["observed"]
    scale = observed.transform("mean") * np.sqrt(observed.transform("size") * observed.ngroups)
    return np.asarray((rows.simulated - rows.observed) / scale)


def before_and_after(start: pd.DataFrame | None, end: pd.DataFrame | None) -> pd.DataFrame:
    if start is None or end is None:
        return pd.DataFrame()
    figures = {"start": count_figures(start), "end": count_figures(end)}
    return pd.DataFrame(
        {"vehicle_class": name, "set": key, "when": when, **figures[when][name][key]}
        for name, sets in figures["start"].items()
        for key in sets
        if key != "all"
        for when in figures
    )
