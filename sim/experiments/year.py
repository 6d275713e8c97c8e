"""From the days simulated to a year.

Freight follows the working days: the run stands for as many as its days' `freight_activity` adds up to, and a
year has `prices.working_days`. Parcels, and the cost of owning trucks, follow the calendar's 365 days.
"""

from collections.abc import Mapping

import pandas as pd

from scenarios.settings import Settings
from scenarios.settings.pollutants import EMITTED_KG
from sim.results.figures.damage import DAMAGE_COST, SOCIAL_COST, damage_of
from sim.results.figures.summary import Tally

_DAYS = 365
# Each metric that is given for a year, and the measure that holds the parcels' part of it.
_SUMS = {
    **{name: name for name in (*EMITTED_KG, "vehicle_km", "public_revenue")},
    "cost_to_shippers": "cost",
    "co2_kg_inside": "co2_kg",  # with external zones, to which no parcel goes
    "vehicle_km_inside": "vehicle_km",
}


def working_days(settings: Settings) -> float:
    calendar = settings.calendar
    return sum(calendar.freight_activity[calendar.behaves_as(day + 1)] for day in range(settings.days))


def stands_for_a_year(settings: Settings) -> bool:
    """Not if it has no work, or if a policy holds on only some of its days."""
    days = 1, settings.days
    return working_days(settings) > 0 and all(
        p._in_force(day) for p in settings.policies.values() for day in days
    )


def in_a_year(
    metrics: pd.DataFrame, tallies: list[Tally], settings: Settings, damage_per_kg: Mapping[str, float]
) -> pd.DataFrame:
    """The headline sums among the `metrics`, a row a replication."""
    daily = pd.DataFrame([_by_calendar(tally, settings) for tally in tallies], metrics.index)
    daily = daily[[metric for metric in _SUMS if metric in metrics]]
    by_work = metrics[daily.columns] - daily
    year = by_work * settings.prices.working_days / working_days(settings) + daily * _DAYS / settings.days
    if damage_per_kg:
        year[DAMAGE_COST] = damage_of(year, damage_per_kg)
        year[SOCIAL_COST] = year["cost_to_shippers"] - year["public_revenue"] + year[DAMAGE_COST]
    return year


def _by_calendar(tally: Tally, settings: Settings) -> dict[str, float]:
    """The part of each sum that a day of rest has too."""
    parcels = tally.sums.get("operation", {}).get("parcel", {})
    owned = tally.sums.get("owned", {})
    sums = {metric: parcels.get(measure, 0.0) for metric, measure in _SUMS.items()}
    for name, fleet in owned.items():
        per_year = settings.vehicles[name].fixed_cost_per_day * settings.prices.working_days
        sums["cost_to_shippers"] += fleet["vehicle_days"] * per_year / _DAYS + fleet["charges"]
        sums["public_revenue"] += fleet["charges"]
    return sums
