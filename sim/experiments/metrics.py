"""The figures that experiments report, for each replication."""

from typing import Any

import numpy as np
import pandas as pd

from scenarios.settings.logistics import Calendar
from sim.results.figures.summary import Tally

_FIRST = ("co2_kg", "vehicle_km", "shipments", "tonnes")
_BREAKDOWNS = {
    "by_operation": ("shipments", "share", "tonnes", "vehicle_km", "road_co2_kg"),
    "by_mode": ("freight_shipments", "share", "tonnes", "tonne_share", "tonne_km", "co2_kg"),
    "by_vehicle_type": ("vehicle_km", "road_co2_kg"),
}


def metric_tables(tallies: dict[str, list[Tally]], calendars: dict[str, Calendar]) -> dict[str, pd.DataFrame]:
    """For each scenario, a row a replication and a column a metric. All have the same columns: a mode or a
    vehicle type that a replication lacks counts as 0, and a ratio of nothing is NaN."""
    rows = {name: [_metrics(t.figures(calendars[name])) for t in tallies[name]] for name in tallies}
    metrics = list(
        dict.fromkeys([*_FIRST, *(metric for own in rows.values() for row in own for metric in row)])
    )
    metrics.sort(key=lambda metric: metric.partition(".")[0] if "." in metric else "")
    return {
        name: pd.DataFrame(
            np.array([[row.get(metric, 0.0) for metric in metrics] for row in own], float),
            pd.RangeIndex(1, len(own) + 1, name="replication"),
            pd.Index(metrics, name="metric"),
        )
        for name, own in rows.items()
    }


def _metrics(figures: dict[str, Any]) -> dict[str, float | None]:
    metrics = dict(figures["totals"])
    # Carriers pass all their costs on. Taxes and subsidies only move money, so society's cost omits them.
    metrics["cost_to_shippers"] = metrics.pop("cost")
    metrics["resource_cost"] = metrics["cost_to_shippers"] - metrics["public_revenue"]
    metrics["vehicles"] = sum(figures["vehicles_owned"].values())
    for breakdown, measures in _BREAKDOWNS.items():
        for label, row in figures[breakdown].items():
            metrics |= {f"{breakdown}.{label}.{m}": row[m] for m in measures if m in row}
    return metrics | {f"vehicles_owned.{name}": count for name, count in figures["vehicles_owned"].items()}
