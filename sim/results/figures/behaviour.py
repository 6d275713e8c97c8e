"""The figures of `summary.json` that freight surveys also measure: lots, operators, start hours and dwell.

Their sums are kept in the run's `Tally`. They leave out service calls, and all but those by use and vehicle
type leave out parcels too.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from scenarios.policies.rules import USES
from scenarios.settings.logistics import CALLS, OPERATIONS
from scenarios.settings.modes import TRUCK

Sums = dict[str, dict[str, dict[str, float]]]  # by grouping, label and measure
Cells = Iterator[tuple[str, str, dict[str, float]]]

LOT_LIMITS_KG = (10, 50, 100, 500, 1000, 3000, 10_000)
LONG_HAUL_KM = 200
_PERIOD_EDGES_H = (0, 6, 9, 12, 15, 24)
_OWN = [name for name in OPERATIONS if name.startswith("own_")]
OPERATORS = {
    "own": _OWN,
    "consolidated": ["hire_consolidated", "network"],
    "charter": ["hire_charter_large", "hire_charter_small"],
}


def batch_sums(tables: dict[str, pd.DataFrame]) -> Cells:
    """The grouping, label and expanded sums of each cell."""
    tours = tables["tours"]
    if (is_for_calls := tours.operation.isin(CALLS)).any():
        tours = tours[~is_for_calls]
    freight_tours = tours.loc[tours.operation != "parcel", ["start_h", "expansion"]]
    hours = np.floor(freight_tours.start_h.to_numpy() + 1e-9).astype(int) % 24
    yield from _cells("start_hour", hours, range(24), freight_tours.expansion, tours=1)
    yield from _lots(tables["shipments"])
    yield from _driving(tours)
    yield from _delivering_trucks(tables["loads"], tours)
    yield from _dwell(tables["legs"])
    if (fleet := tables.get("fleet")) is not None:
        types = pd.Categorical(fleet.vehicle_type)
        owned = {"vehicle_days": fleet.vehicles, "charges": fleet.charges}  # for the figures of a year
        yield from _cells("owned", types.codes, types.categories, fleet.expansion, **owned)


def _cells(grouping: str, codes: Any, labels: Sequence[Any], expansion: Any, **measures: Any) -> Cells:
    weights = np.asarray(expansion, float)
    sums = {name: np.bincount(codes, weights * np.asarray(values)) for name, values in measures.items()}
    for code in np.flatnonzero(np.bincount(codes)).tolist():
        yield grouping, str(labels[code]), {name: float(total[code]) for name, total in sums.items()}


def _lots(shipments: pd.DataFrame) -> Cells:
    freight = shipments.loc[shipments.commodity != "parcel", ["weight_kg", "expansion"]]
    kg = freight.weight_kg.to_numpy()
    classes = np.searchsorted(LOT_LIMITS_KG, kg, side="right")
    yield from _cells("lot_under_kg", classes, (*LOT_LIMITS_KG, "inf"), freight.expansion, shipments=1, kg=kg)


def _driving(tours: pd.DataFrame) -> Cells:
    hired = ~tours.operation.isin(_OWN).to_numpy()
    types = pd.Categorical(tours.vehicle_type)
    km = tours.km.to_numpy()
    fuel_l = tours.fuel_l.to_numpy()
    measures = {name: tours[name] for name in ("km", "empty_km", "tonne_km", "fuel_l", "co2_kg")}
    measures |= {"fuelled_km": km * (fuel_l > 0), "capacity_tonne_km": km * tours.capacity_kg / 1000}
    labels = [f"{use}/{name}" for use in USES for name in types.categories]
    yield from _cells("use", hired * len(types.categories) + types.codes, labels, tours.expansion, **measures)
    far = tours.expansion * (hired & (km > LONG_HAUL_KM) & (tours.operation != "parcel"))
    yield from _cells("long_haul", np.zeros(len(km), int), ["hired"], far, km=km, empty_km=tours.empty_km)


def _delivering_trucks(loads: pd.DataFrame, tours: pd.DataFrame) -> Cells:
    """Goods that change trucks count once, under the last."""
    delivered = (loads.outcome == "delivered") & (loads.commodity != "parcel")
    loads = loads.loc[delivered, ["tour_id", "weight_kg", "expansion"]]
    tours = tours.loc[tours.operation != "drayage", ["tour_id", "vehicle_type"]]
    tour = pd.Index(tours.tour_id).get_indexer(loads.tour_id)
    types = pd.Categorical(tours.vehicle_type)
    loads = loads[tour >= 0]
    codes = types.codes[tour[tour >= 0]]
    yield from _cells("delivered_by", codes, types.categories, loads.expansion, kg=loads.weight_kg)


def _dwell(legs: pd.DataFrame) -> Cells:
    """Queueing and work at each stop away from the depot, by whole minutes; not the wait for opening."""
    columns = ["tour_id", "depart_h", "service_h", "queue_h", "expansion"]
    legs = legs.loc[(legs["mode"] == TRUCK) & ~legs.operation.isin(["parcel", *CALLS]), columns]
    tour, depart_h, service_h, queue_h, expansion = (legs[name].to_numpy() for name in columns)
    minutes = 60 * (depart_h[1:] - service_h[:-1] + queue_h[:-1])
    stop = (tour[1:] == tour[:-1]) & (minutes >= 0)
    codes, labels = pd.factorize(np.rint(minutes[stop]).astype(int))
    yield from _cells("dwell_min", codes, labels, expansion[:-1][stop], stops=1, minutes=minutes[stop])


def with_behaviour(figures: dict[str, Any], sums: Sums, replications: int) -> dict[str, Any]:
    """The other `figures` of a summary, and these."""
    for grouping in ("by_commodity", "by_mode", "by_operation"):
        for label, row in figures[grouping].items():
            own = sums.get(grouping.removeprefix("by_"), {}).get(label, {})
            row["mean_lot_kg"] = _ratio(1000 * own.get("tonnes", 0), own.get("shipments", 0))
    operators = {name: _total(sums, "operation", members) for name, members in OPERATORS.items()}
    by_truck = _total(sums, "operation", OPERATIONS)
    if TRUCK in figures["by_mode"]:  # whose shipments include the parcels
        figures["by_mode"][TRUCK]["mean_lot_kg"] = _ratio(1000 * by_truck["tonnes"], by_truck["shipments"])
    for name, row in figures["by_vehicle_type"].items():
        delivered = _total(sums, "delivered_by", [name])["kg"]
        row["tonne_share"] = _ratio(delivered, _total(sums, "delivered_by")["kg"])
        row |= _rates(_total(sums, "use", [f"{use}/{name}" for use in USES]))
    far = _total(sums, "long_haul")
    return figures | {
        "lots": _lot_classes(sums),
        "by_operator": {
            name: {
                "share": _ratio(own["shipments"], by_truck["shipments"]),
                "tonne_share": _ratio(own["tonnes"], by_truck["tonnes"]),
                "mean_lot_kg": _ratio(1000 * own["tonnes"], own["shipments"]),
            }
            for name, own in operators.items()
        },
        "by_use": {use: _of_use(sums, use, replications) for use in USES},
        "long_hauls": {
            "vehicle_km": far["km"] / replications,
            "empty_share": _ratio(far["empty_km"], far["km"]),
        },
        "tour_starts": _tour_starts(sums),
        "dwell": _dwell_figures(sums),
    }


def _total(sums: Sums, grouping: str, labels: Sequence[Any] | None = None) -> defaultdict[str, float]:
    groups = sums.get(grouping, {})
    total = defaultdict[str, float](float)
    for label in groups if labels is None else map(str, labels):
        for name, value in groups.get(label, {}).items():
            total[name] += value
    return total


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None


def _lot_classes(sums: Sums) -> dict[str, Any]:
    whole = _total(sums, "lot_under_kg")
    under = {
        str(kg): _total(sums, "lot_under_kg", LOT_LIMITS_KG[: k + 1]) for k, kg in enumerate(LOT_LIMITS_KG)
    }
    return {
        "mean_kg": _ratio(whole["kg"], whole["shipments"]),
        "shipments_under_kg": {kg: _ratio(own["shipments"], whole["shipments"]) for kg, own in under.items()},
        "tonnes_under_kg": {kg: _ratio(own["kg"], whole["kg"]) for kg, own in under.items()},
    }


def _rates(own: defaultdict[str, float]) -> dict[str, float | None]:
    return {
        "fuel_l_per_km": _ratio(own["fuel_l"], own["fuelled_km"]),
        "loaded_km_share": _ratio(own["km"] - own["empty_km"], own["km"]),
        "co2_g_per_tkm": _ratio(1000 * own["co2_kg"], own["tonne_km"]),
    }


def _of_use(sums: Sums, use: str, replications: int) -> dict[str, Any]:
    def row(labels: list[str]) -> dict[str, Any]:
        own = _total(sums, "use", labels)
        return {
            "vehicle_km": own["km"] / replications,
            "tonne_km_share": _ratio(own["tonne_km"], _total(sums, "use")["tonne_km"]),
            "load_factor": _ratio(own["tonne_km"], own["capacity_tonne_km"]),
            **_rates(own),
        }

    labels = sorted(label for label in sums.get("use", {}) if label.startswith(f"{use}/"))
    return row(labels) | {"by_vehicle_type": {label.partition("/")[2]: row([label]) for label in labels}}


def _tour_starts(sums: Sums) -> dict[str, Any]:
    tours = [_total(sums, "start_hour", [hour])["tours"] for hour in range(24)]
    return {
        "by_hour": {str(hour): _ratio(count, sum(tours)) for hour, count in enumerate(tours)},
        "by_period": {f"{a}-{b}": _ratio(sum(tours[a:b]), sum(tours)) for a, b in pairwise(_PERIOD_EDGES_H)},
        "busiest_hour_share": _ratio(max(tours), sum(tours)),
    }


def _dwell_figures(sums: Sums) -> dict[str, float | None]:
    whole = _total(sums, "dwell_min")
    groups = sums.get("dwell_min", {})
    minutes = sorted(groups, key=int)
    reached = np.cumsum([groups[label]["stops"] for label in minutes])
    median = float(minutes[np.searchsorted(reached, reached[-1] / 2)]) if minutes else None
    return {"mean_min": _ratio(whole["minutes"], whole["stops"]), "median_min": median}
