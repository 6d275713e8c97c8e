"""How many of the vehicles that call in a clean air zone meet its standard."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from scenarios import Scenario
from scenarios.region.areas import Area
from scenarios.settings.modes import TRUCK
from scenarios.settings.vehicles.standards import EmissionStandards
from sim.results.stored import batches, whole_table

_ENDS = {"from": "depart_h", "to": "arrive_h"}
_OF_LEGS = [
    *("replication", "tour_id", "mode", "expansion"),
    *_ENDS.values(),
    *(f"{end}_{column}" for end in _ENDS for column in ("zone", "x_km", "y_km")),
]


@dataclass(frozen=True, eq=False)
class CleanAirArea(Area):
    """An area that is a clean air zone in at least one of the scenarios at hand."""

    standard: str = "euro_6"


def compliance_measures(scenario: Scenario) -> list[str]:
    by_type = [f"by_vehicle_type.{name}.compliance" for name in scenario.settings.vehicles]
    return ["vehicle_days", "compliant_vehicle_days", "compliance", *by_type]


def compliance_in(area: CleanAirArea, scenario: Scenario, folder: Path) -> pd.DataFrame:
    """Return the `compliance_measures` by replication. A share of no vehicles is NaN."""
    days = _vehicle_days(area, scenario, folder)
    names = EmissionStandards(scenario.settings).names
    complying = names[names.index(area.standard) :] if area.standard in names else []
    days["vehicle_days"] = days.expansion
    days["compliant_vehicle_days"] = days.expansion * days.standard.isin(complying)

    counts = ["vehicle_days", "compliant_vehicle_days"]
    replications = pd.RangeIndex(1, scenario.settings.replications + 1, name="replication")
    figures = days.groupby("replication")[counts].sum().reindex(replications, fill_value=0.0)
    figures["compliance"] = figures.compliant_vehicle_days / figures.vehicle_days
    for name in scenario.settings.vehicles:
        sums = days[days.vehicle_type == name].groupby("replication")[counts].sum()
        figures[f"by_vehicle_type.{name}.compliance"] = sums.compliant_vehicle_days / sums.vehicle_days
    return figures


def _vehicle_days(area: Area, scenario: Scenario, folder: Path) -> pd.DataFrame:
    """List each vehicle's first call in an area on each day, with the vehicle's type and standard."""
    calls = [_calls(piece.to_pandas(), area, scenario) for piece in batches(folder / "legs", _OF_LEGS)]
    if not calls:
        return pd.DataFrame(columns=["replication", "expansion", "standard", "vehicle_type"], dtype=float)
    tours = whole_table(folder / "tours", ["replication", "tour_id", "vehicle_id"])
    vehicles = whole_table(folder / "vehicles", ["replication", "vehicle_id", "vehicle_type", "standard"])
    days = pd.concat(calls).merge(tours).sort_values("time_h", kind="stable")
    return days.drop_duplicates(["replication", "vehicle_id", "day"]).merge(vehicles)


def _calls(legs: pd.DataFrame, area: Area, scenario: Scenario) -> pd.DataFrame:
    """List each tour's first start or end of a leg inside an area on each day."""
    legs = legs[legs["mode"] == TRUCK]
    calls = []
    for end, time in _ENDS.items():
        zone = pd.Index(scenario.zones.ids).get_indexer(pd.Index(legs[f"{end}_zone"]))
        inside = legs[area.holds(zone, legs[[f"{end}_x_km", f"{end}_y_km"]].to_numpy(float))]
        time_h = inside[time]
        calls.append(
            inside[["replication", "tour_id", "expansion"]].assign(time_h=time_h, day=np.floor(time_h / 24))
        )
    return pd.concat(calls).sort_values("time_h").drop_duplicates(["replication", "tour_id", "day"])
