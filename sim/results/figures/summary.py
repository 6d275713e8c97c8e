"""Running sums of the result tables, and the expanded figures of `summary.json`."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from scenarios.parsing.values import SATURDAY, SUNDAY
from scenarios.settings.logistics import CALLS, OPERATIONS, PURPOSES, Calendar
from scenarios.settings.modes import TRUCK
from scenarios.settings.pollutants import POLLUTANTS
from sim.accounts.ledger import STATES
from sim.results.figures import behaviour, charging, sites
from sim.results.figures.boundary import boundary_sums
from sim.results.figures.expansion import by_order_day

_MONEY = {"cost": "cost", "public_revenue": "charges"}
_EMITTED = {pollutant.total: pollutant.column for pollutant in POLLUTANTS}
_FROM_GRAMS = tuple(pollutant.total for pollutant in POLLUTANTS if pollutant.unit == "g")
# For each table, the columns it is grouped by, and the column that each measure adds up (None counts rows).
_TABLES: dict[str, tuple[list[str], dict[str, Any]]] = {
    "shipments": (
        ["day", "mode", "operation", "commodity", "reason", "status"],
        {"shipments": None, "tonnes": "weight_kg"} | {f"tonnes_{state}": f"{state}_kg" for state in STATES},
    ),
    "tours": (
        ["day", "purpose", "operation", "vehicle_type", "capacity_kg"],
        {"tours": None, "stops": "stops", "vehicle_km": "km", "dock_queue_h": "queue_h", **_EMITTED, **_MONEY}
        | {column: column for column in ("empty_km", "fuel_l", "gas_kg", "electricity_kwh")}
        | {f"road_{c}": c for c in ("tonne_km", "co2_kg", "co2_speed_curves_kg", "co2_ton_km_kg")},
    ),
    "sailings": (["day", "mode"], {"scheduled_tonne_km": "tonne_km", **_EMITTED, **_MONEY}),
    "shopping": (
        ["day"],
        {c: c for c in ("adults", "online_orders", "store_visits", "car_km", "car_co2_kg")},
    ),
    "fleet": (["day"], _MONEY),
}
_IN_THOUSANDS = {"tonnes", *(f"tonnes_{state}" for state in STATES), *_FROM_GRAMS}
_GROUPINGS = ("day", "mode", "purpose", "operation", "commodity", "vehicle_type", "reason")
_REPORTED = (
    *("shipments", "freight_shipments", "parcels", "unserved_shipments"),
    *("tonnes", *(f"tonnes_{state}" for state in STATES)),
    *("tours", "stops", "vehicle_km", "empty_km", "road_tonne_km", "capacity_tonne_km", "scheduled_tonne_km"),
    *("co2_kg", "road_co2_kg", "road_co2_speed_curves_kg", "road_co2_ton_km_kg", *_FROM_GRAMS),
    *(
        "co2e_wtw_kg",
        "fuel_l",
        "gas_kg",
        "electricity_kwh",
        *_MONEY,
        "dock_queue_h",
        "store_visits",
        "car_km",
        "car_co2_kg",
    ),
)
_BY_PURPOSE = ("tours", "stops", "vehicle_km", *_EMITTED, "fuel_l", "electricity_kwh", *_MONEY)


@dataclass
class Tally:
    """Expanded sums over one or more replications. It stays small whatever the rows, and is plain JSON.

    Attributes:
        sums: By grouping (such as "mode"), label ("ship") and measure ("tonnes").
        owned: Vehicles by type, on each replication's latest day.
    """

    replications: int = 1
    sums: dict[str, dict[str, dict[str, float]]] = field(default_factory=dict)
    owned: dict[str, float] = field(default_factory=dict)

    def add(self, tables: dict[str, pd.DataFrame]) -> None:
        """Add a batch of this tally's one replication."""
        for name in filter(tables.__contains__, _TABLES):
            rows = tables[name]
            if name in ("tours", "sailings"):
                part, day, expansion = by_order_day(rows, tables["loads"])
                rows = rows.take(part).assign(day=day, expansion=expansion)
            labels, measures = _cells(name, rows)
            for grouping in (key for key in _GROUPINGS if key in labels):
                for label, sums in _by_label(labels[grouping], measures):
                    _add(self.sums.setdefault(grouping, {}).setdefault(label, {}), sums)
        for grouping, label, sums in chain(
            *(part.batch_sums(tables) for part in (behaviour, charging, sites))
        ):
            _add(self.sums.setdefault(grouping, {}).setdefault(label, {}), sums)
        if inside := boundary_sums(tables):
            _add(self.sums.setdefault("boundary", {}).setdefault("all", {}), inside)
        if "fleet" in tables:
            labels, counts = _grouped(tables["fleet"], ["vehicle_type"], {"vehicles": "vehicles"})
            self.owned = {name: sums["vehicles"] for name, sums in _by_label(labels["vehicle_type"], counts)}

    @classmethod
    def joined(cls, tallies: Sequence["Tally"]) -> "Tally":
        whole = cls(sum(tally.replications for tally in tallies))
        for tally in tallies:
            _add(whole.owned, tally.owned)
            for grouping, groups in tally.sums.items():
                for label, sums in groups.items():
                    _add(whole.sums.setdefault(grouping, {}).setdefault(label, {}), sums)
        return whole

    def figures(self, calendar: Calendar) -> dict[str, Any]:
        """Means over the replications. A shipment counts on the day it was ordered, and so does its share of
        each tour."""
        totals: dict[str, float] = {}
        for sums in self.sums.get("day", {}).values():
            _add(totals, sums)
        driving = ("tours", "vehicle_km", "road_tonne_km", "load_factor", "empty_share", "road_co2_kg")
        by_mode = self._by("mode", "shipments", "freight_shipments", "tonnes", "tonne_km", "co2_kg")
        _add_gross_tonnes(by_mode)
        by_operation = self._by("operation", "shipments", "tonnes", *driving, always=OPERATIONS)
        _add_shares(by_mode, list(by_mode), "freight_shipments", "share")
        _add_shares(by_mode, list(by_mode), "tonnes", "tonne_share")
        _add_shares(by_operation, OPERATIONS, "shipments", "share")
        inside = self.sums.get("boundary", {}).get("all", {})
        figures: dict[str, Any] = {
            "totals": self._means(totals) | {name: x / self.replications for name, x in inside.items()},
            "shopping": self._shopping_rates(calendar),
            "by_day": self._by("day"),
            "by_mode": by_mode,
            "by_commodity": self._by("commodity", "shipments", "tonnes"),
            "by_purpose": self._by("purpose", *_BY_PURPOSE, always=PURPOSES),
            "by_operation": by_operation,
            "by_vehicle_type": self._by("vehicle_type", *driving),
            "vehicles_owned": {name: self.owned[name] / self.replications for name in sorted(self.owned)},
            "unserved_by_reason": {reason: row["shipments"] for reason, row in self._by("reason").items()},
        }
        figures["totals"] |= charging.totals(self.sums, self.replications, calendar)
        figures |= sites.by_site(self.sums, self.replications, calendar)
        return behaviour.with_behaviour(figures, self.sums, self.replications)

    def _by(self, grouping: str, *measures: str, always: Sequence[str] = ()) -> dict[str, dict[str, Any]]:
        groups = self.sums.get(grouping, {})
        labels = [*always, *sorted(groups, key=int if grouping == "day" else str)]
        rows = {label: self._means(groups.get(label, {})) for label in labels}
        return {label: {m: row[m] for m in measures or row} for label, row in rows.items()}

    def _means(self, sums: dict[str, float]) -> dict[str, float | None]:
        """A ratio of nothing is None, which JSON can hold."""
        means = {name: sums.get(name, 0.0) / self.replications for name in _REPORTED}
        calls_km = sums.get("calls_km", 0.0) / self.replications
        return means | {
            "tonne_km": means["road_tonne_km"] + means["scheduled_tonne_km"],
            "load_factor": _ratio(means["road_tonne_km"], means["capacity_tonne_km"]),
            "empty_share": _ratio(means["empty_km"], means["vehicle_km"] - calls_km),
        }

    def _shopping_rates(self, calendar: Calendar) -> dict[str, float]:
        """Store visits and online orders for each adult and day."""
        kinds: dict[str, dict[str, float]] = defaultdict(dict)
        whole: dict[str, float] = {}
        for day, sums in self.sums.get("day", {}).items():
            if sums.get("adults"):
                kind = {SATURDAY: "saturday", SUNDAY: "sunday"}.get(calendar.behaves_as(int(day)), "weekday")
                _add(kinds[kind], sums)
                _add(whole, sums)
        rates = {f"{kind}_visit_rate": s["store_visits"] / s["adults"] for kind, s in sorted(kinds.items())}
        return rates | {"online_order_rate": whole["online_orders"] / whole["adults"]} if whole else {}


Columns = dict[str, np.ndarray]


def _cells(name: str, rows: pd.DataFrame) -> tuple[Columns, Columns]:
    """A table's few distinct groups, with all their measures."""
    labels, sums = _grouped(rows, *_TABLES[name])
    if name == "shipments":
        count = sums["shipments"]
        parcel = labels["commodity"] == "parcel"
        sums["freight_shipments"], sums["parcels"] = count * ~parcel, count * parcel
        sums["unserved_shipments"] = count * (labels["status"] == "unserved")
    if name == "tours":
        # Loads and empty running are measured on the vehicles that carry freight.
        sums["calls_km"] = sums["vehicle_km"] * np.isin(labels["operation"], CALLS)
        freight_km = sums["vehicle_km"] - sums["calls_km"]
        sums["capacity_tonne_km"] = freight_km * labels["capacity_kg"].astype(float) / 1000
        labels["mode"] = np.full(len(sums["tours"]), TRUCK)
    return labels, sums


def _grouped(rows: pd.DataFrame, keys: list[str], measures: dict[str, Any]) -> tuple[Columns, Columns]:
    """One pass over each column, where pandas' groupby would copy millions of rows several times."""
    cell = np.zeros(len(rows), np.int64)
    coded = {}
    for key in keys:
        column = rows[key]
        is_coded = isinstance(column.dtype, pd.CategoricalDtype)
        codes, names = (
            (column.cat.codes.to_numpy(), column.cat.categories) if is_coded else pd.factorize(column)
        )
        coded[key] = np.array([None, *names], object)  # a missing value has the code -1
        cell *= len(coded[key])
        cell += codes
        cell += 1
    group, cells = pd.factorize(cell)
    places = np.unravel_index(cells, [len(names) for names in coded.values()])
    labels = {key: names[place] for (key, names), place in zip(coded.items(), places, strict=True)}
    expansion = rows["expansion"].to_numpy(float)
    sums = {}
    for name, source in measures.items():
        total = np.bincount(
            group, expansion if source is None else expansion * rows[source].to_numpy(float), len(cells)
        )
        sums[name] = total / (1000 if name in _IN_THOUSANDS else 1)
    return labels, sums


def _by_label(labels: np.ndarray, measures: Columns) -> Iterator[tuple[str, dict[str, float]]]:
    for label in dict.fromkeys(labels.tolist()):
        if label is not None:
            members = labels == label
            yield str(label), {name: float(values[members].sum()) for name, values in measures.items()}


def _add(sums: dict[str, float], more: dict[str, float]) -> None:
    for name, value in more.items():
        sums[name] = sums.get(name, 0.0) + value


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None


def _add_gross_tonnes(by_mode: dict[str, dict[str, Any]]) -> None:
    """As transport statistics count: goods on a ship or train are also lifted by a truck at each end."""
    scheduled = sum(row["tonnes"] for mode, row in by_mode.items() if mode not in (TRUCK, "none"))
    for mode, row in by_mode.items():
        row["gross_tonnes"] = row["tonnes"] + 2 * scheduled * (mode == TRUCK)


def _add_shares(groups: dict[str, dict[str, Any]], among: Sequence[str], measure: str, name: str) -> None:
    whole = sum(groups[label][measure] for label in among)
    for label in among:
        groups[label][name] = _ratio(groups[label][measure], whole)
