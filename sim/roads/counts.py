"""Simulated trucks beside counted ones."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from scenarios import Scenario
from scenarios.region.counts import LINK_KEY

COUNTS = "counts"  # in the summary and the tally
COUNTS_FILE = "counts.csv"
INPUTS_FILE = "boundary-counts.csv"
Sums = dict[str, dict[str, dict[str, float]]]  # a tally's; under `COUNTS`, trucks by class and station


def add_passages(sums: Sums, scenario: Scenario, tables: dict[str, pd.DataFrame]) -> None:
    """Add the trucks that passed each station in a batch of the tables."""
    counts = scenario.counts
    settings = scenario.settings
    if counts is None or settings.counts is None or "links" not in tables:
        return
    links = tables["links"]
    links = links.loc[
        links.link_id.isin(counts.links.link_id), [*LINK_KEY, "vehicle_type", "trucks", "expansion"]
    ]
    links = links.astype({"link_id": str}).merge(counts.links.astype({"link_id": str}), on=LINK_KEY)
    for name, listed in settings.counts.classes.items():
        types = [kind for kind, vehicle in settings.vehicles.items() if {kind, vehicle.replaces} & {*listed}]
        rows = links[links.vehicle_type.isin(types)]
        passed = np.bincount(rows.station, rows.weight * rows.trucks * rows.expansion, len(counts.stations))
        so_far = sums.setdefault(COUNTS, {}).setdefault(name, {})
        for station, trucks in zip(counts.stations.index, passed.tolist(), strict=True):
            so_far[station] = so_far.get(station, 0.0) + trucks


def beside_counts(scenario: Scenario, sums: Sums, *, inputs: bool = False) -> pd.DataFrame | None:
    """Make a row for each station and class that was counted, from the sums of a whole run.

    The stations from which the boundaries took their trucks test nothing. They are left out, unless they are
    asked for as `inputs`.
    """
    counts = scenario.counts
    calendar = scenario.settings.calendar
    if counts is None:
        return None
    days = range(1, scenario.settings.days + 1)
    weekdays = sum(calendar.freight_activity[calendar.behaves_as(day)] for day in days) or len(days)
    if scenario.settings.counts and scenario.settings.counts.mean_of == "all_days":
        weekdays /= float(np.mean(calendar.freight_activity)) or 1
    rows = [
        counts.stations.assign(
            vehicle_class=name,
            observed=observed,
            simulated=pd.Series(sums[COUNTS][str(name)]) / (weekdays * scenario.settings.replications),
        )
        for name, observed in counts.observed.items()
    ]
    stations = pd.concat(rows).dropna(subset="observed")
    return stations[stations.is_input == inputs].drop(columns=["code", "is_input"]).reset_index()


def count_figures(stations: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """By class: for `all` stations, those that a fit may use (`fit`), and those `held_out`."""
    figures = {}
    for name, rows in stations.groupby("vehicle_class", sort=False):
        sets: Mapping[str, pd.DataFrame] = {
            "all": rows,
            "fit": rows[~rows.held_out],
            "held_out": rows[rows.held_out],
        }
        figures[str(name)] = {key: _agreement(part) for key, part in sets.items() if len(part)}
    return figures


def _agreement(rows: pd.DataFrame) -> dict[str, float | None]:
    """A figure that the stations cannot give is None, which JSON can hold."""
    observed = rows.observed.to_numpy(float)
    simulated = rows.simulated.to_numpy(float)
    rmse = float(np.sqrt(np.mean((simulated - observed) ** 2)))
    mean = float(observed.mean())
    varied = np.ptp(observed) > 0 and np.ptp(simulated) > 0
    return {
        "stations": len(rows),
        "routes": rows.route.nunique(),
        "observed_mean": mean,
        "simulated_mean": float(simulated.mean()),
        "rmse": rmse,
        "relative_rmse": rmse / mean if mean else None,
        "vehicle_km_ratio": float(simulated @ rows.length_km / (observed @ rows.length_km)) if mean else None,
        "r2": float(np.corrcoef(observed, simulated)[0, 1] ** 2) if varied else None,
    }
