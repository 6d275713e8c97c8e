"""A run's figures by area: what was driven and emitted there, what was sent there, and what was paid there.

Every figure is a weighted sum over zones and links, so areas that tile the region add up to its totals.
"""

from pathlib import Path
from typing import Any

import pandas as pd

from scenarios import Scenario
from scenarios.region.areas import Area
from sim.results.allotment import MEASURES
from sim.results.figures import charging
from sim.results.figures.areas import trucks
from sim.results.figures.areas.driving import BY_VEHICLE_TYPE, ENERGY, Driving
from sim.results.figures.areas.naming import areas_of
from sim.results.figures.areas.residents import RECEIVED, SHOPPING, received, shopping
from sim.results.figures.areas.weights import homes, weighted, weights_of, with_place
from sim.results.figures.compliance import CleanAirArea, compliance_in, compliance_measures
from sim.results.figures.payers import bills

__all__ = ["BY_AREA", "PAID", "area_measures", "area_metrics", "area_summary", "areas_of"]

BY_AREA = "by_area"
PAID = {"cost": "cost_to_shippers", "charges": "public_revenue"}
_RESOURCE_COST = "resource_cost"


def area_measures(scenario: Scenario, area: Area | None) -> list[str]:
    """What is given for an area. A set of roads has only what was driven on it."""
    driven = [*MEASURES, "road_co2_kg", *ENERGY]
    driven += [f"by_vehicle_type.{name}.{m}" for name in scenario.settings.vehicles for m in BY_VEHICLE_TYPE]
    is_roads = area is not None and area.link_ids is not None
    if is_roads:
        return driven
    compliance = compliance_measures(scenario) if isinstance(area, CleanAirArea) else []
    paid = [*PAID.values(), _RESOURCE_COST]
    owned = [f"vehicles_owned.{name}" for name in scenario.settings.vehicles]
    of_trucks = [*trucks.AT_STOPS, *trucks.RATIOS, *trucks.AT_BASE, *owned]
    return [*driven, *RECEIVED, *SHOPPING, *paid, *of_trucks, *charging.AREA_MEASURES.values(), *compliance]


def area_metrics(scenario: Scenario, folder: Path, areas: dict[str, Area]) -> pd.DataFrame:
    """A row for each replication of a finished run, and a column such as `by_area.centre.co2_kg`."""
    replications = pd.RangeIndex(1, scenario.settings.replications + 1, name="replication")
    if not areas:
        return pd.DataFrame(index=replications)
    driving = Driving(scenario, folder)
    by_zone = [received(scenario, folder), shopping(scenario, folder)]
    paid = bills(scenario, folder)
    at_home = homes(paid, areas)
    arrivals = trucks.arrivals(scenario, folder)
    fleets = trucks.fleets(scenario, folder)
    based_in = homes(fleets, areas)
    drawn = charging.hourly_kwh(folder, ["replication", "zone", "x_km", "y_km"], scenario.settings.days)
    drawn_in = homes(with_place(drawn, "zone", scenario), areas)
    tables = []
    for name, weights in weights_of(scenario, areas).items():
        parts = [driving.inside(weights)]
        if not weights.is_roads:
            parts += [weighted(rows, weights.zones[rows.place]) for rows in by_zone]
            parts.append(_bill(weighted(paid[["replication", "place", *PAID]], at_home[name])))
            parts.append(weighted(fleets.drop(columns=["x_km", "y_km"]), based_in[name]))
            parts.append(charging.in_area(drawn, drawn_in[name], scenario))
        parts = [part.reindex(replications).fillna(0.0) for part in parts]
        if not weights.is_roads:
            arrived = weighted(arrivals, weights.zones[arrivals.place])
            parts.append(trucks.of_arrivals(arrived.reindex(replications).fillna(0.0)))
        if isinstance(area := areas.get(name), CleanAirArea) and not weights.is_roads:
            parts.append(compliance_in(area, scenario, folder))
        tables += [part.add_prefix(f"{BY_AREA}.{name}.") for part in parts]
    return pd.concat(tables, axis=1)


def _bill(paid: pd.DataFrame) -> pd.DataFrame:
    """Name what an area's payers paid as the region's metrics do."""
    return paid.rename(columns=PAID).assign(**{_RESOURCE_COST: paid.cost - paid.charges})


def area_summary(scenario: Scenario, folder: Path) -> dict[str, Any]:
    """`by_area` for a run's summary, as means over its replications; or nothing if it has no areas."""
    summary: dict[str, Any] = {}
    (areas,) = areas_of([scenario])
    for metric, mean in area_metrics(scenario, folder, areas).mean().dropna().items():
        *path, measure = str(metric).split(".")
        table = summary
        for key in path:
            table = table.setdefault(key, {})
        table[measure] = float(mean)
    return summary
