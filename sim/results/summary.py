"""Running sums of the result tables, and the expanded figures of `summary.json`."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import pandas as pd

from agents.modes import TRUCK
from scenarios.settings.logistics import OPERATIONS, Calendar
from scenarios.settings.values import SATURDAY, SUNDAY
from sim.ledger import STATES

_GROUPS = {
    "shipments": ["day", "mode", "operation", "commodity"],
    "tours": ["day", "operation", "vehicle_type"],
    "sailings": ["day", "mode"],
    "shopping": ["day"],
}
_COUNTS = ("shipments", "freight_shipments", "parcels", "unserved_shipments")
_SUMMED = (
    *_COUNTS,
    "tonnes",
    *(f"tonnes_{state}" for state in STATES),
    *("tours", "vehicle_km", "empty_km", "road_tonne_km", "capacity_tonne_km", "scheduled_tonne_km"),
    *("co2_kg", "road_co2_kg", "road_co2_speed_curves_kg", "road_co2_ton_km_kg", "nox_kg", "pm_kg"),
    *("fuel_l", "electricity_kwh", "cost", "dock_queue_h", "store_visits", "car_km", "car_co2_kg"),
)


def _measures(name: str, rows: pd.DataFrame) -> dict[str, Any]:
    """What each row of a table adds to the totals."""
    if name == "shipments":
        parcel = rows.commodity == "parcel"
        counts = dict(zip(_COUNTS, (1, ~parcel, parcel, rows.status == "unserved"), strict=True))
        return (
            counts
            | {"tonnes": rows.weight_kg / 1000}
            | {f"tonnes_{s}": rows[f"{s}_kg"] / 1000 for s in STATES}
        )
    if name == "shopping":
        return dict(rows[["adults", "online_orders", "store_visits", "car_km", "car_co2_kg"]].items())
    emitted = {
        "co2_kg": rows.co2_kg,
        "nox_kg": rows.nox_g / 1000,
        "pm_kg": rows.pm_g / 1000,
        "cost": rows.cost,
    }
    if name == "sailings":
        return emitted | {"scheduled_tonne_km": rows.tonne_km}
    return emitted | {
        "tours": 1,
        "vehicle_km": rows.km,
        "capacity_tonne_km": rows.km * rows.capacity_kg / 1000,
        "dock_queue_h": rows.queue_h,
        **{column: rows[column] for column in ("empty_km", "fuel_l", "electricity_kwh")},
        **{f"road_{c}": rows[c] for c in ("tonne_km", "co2_kg", "co2_speed_curves_kg", "co2_ton_km_kg")},
    }


class Tally:
    """Keeps a few grouped sums a day, so that memory does not grow with the rows."""

    def __init__(self, calendar: Calendar) -> None:
        self._calendar = calendar
        self._sums: dict[str, pd.DataFrame] = {}
        self._fleet: dict[int, pd.Series] = {}
        self._reasons: dict[str, float] = defaultdict(float)

    def add(self, replication: int, tables: dict[str, pd.DataFrame]) -> None:
        for name, keys in _GROUPS.items():
            rows = tables[name]
            expanded = pd.DataFrame({k: rows.expansion * v for k, v in _measures(name, rows).items()})
            sums = expanded.groupby([rows[key] for key in keys]).sum().reset_index()
            if len(sums):
                both = pd.concat([self._sums[name], sums]) if name in self._sums else sums
                self._sums[name] = both.groupby(keys, as_index=False).sum()
        fleet, shipments = tables["fleet"], tables["shipments"]
        self._fleet[replication] = (fleet.vehicles * fleet.expansion).groupby(fleet.vehicle_type).sum()
        for reason, count in shipments.expansion.groupby(shipments.reason).sum().items():
            self._reasons[reason] += count

    def figures(self) -> dict[str, Any]:
        """Means over the replications begun. A shipment counts when ordered, a tour when it starts."""
        replications = len(self._fleet)
        blank = pd.DataFrame(columns=["day", "mode", "operation", "vehicle_type", "commodity"])
        rows = pd.concat([*self._sums.values()] or [blank]).reindex(columns=[*blank.columns, *_SUMMED])
        rows["mode"] = rows["mode"].astype(object).mask(rows.vehicle_type.notna(), TRUCK)
        rows[list(_SUMMED)] = rows[list(_SUMMED)].astype(float).fillna(0) / replications

        def by(key: str, *measures: str, always: Sequence[str] = ()) -> dict[str, dict[str, float | None]]:
            sums = rows.groupby(key)[list(_SUMMED)].sum()
            sums = sums.reindex(list(dict.fromkeys([*always, *sums.index])), fill_value=0.0)
            groups = {str(label): _with_ratios(row) for label, row in sums.iterrows()}
            return {label: {m: group[m] for m in measures or group} for label, group in groups.items()}

        driving = ("tours", "vehicle_km", "road_tonne_km", "load_factor", "empty_share", "road_co2_kg")
        owned = pd.concat(self._fleet.values()).groupby(level=0).sum() / replications
        by_mode = by("mode", "shipments", "freight_shipments", "tonnes", "co2_kg")
        by_operation = by("operation", "shipments", "tonnes", *driving, always=OPERATIONS)
        _add_shares(by_mode, list(by_mode), "freight_shipments", "share")
        _add_shares(by_mode, list(by_mode), "tonnes", "tonne_share")
        _add_shares(by_operation, OPERATIONS, "shipments", "share")
        return {
            "totals": _with_ratios(rows[list(_SUMMED)].sum()),
            "shopping": self._shopping_rates(),
            "by_day": by("day"),
            "by_mode": by_mode,
            "by_commodity": by("commodity", "shipments", "tonnes"),
            "by_operation": by_operation,
            "by_vehicle_type": by("vehicle_type", *driving),
            "vehicles_owned": {name: float(count) for name, count in owned.items()},
            "unserved_by_reason": {reason: count / replications for reason, count in self._reasons.items()},
        }

    def _shopping_rates(self) -> dict[str, float]:
        """Store visits and online orders for each adult and day."""
        days = self._sums.get("shopping")
        if days is None:
            return {}
        kind = days.day.map(self._calendar.behaves_as).map({SATURDAY: "saturday", SUNDAY: "sunday"})
        sums = days.groupby(kind.fillna("weekday"))[["store_visits", "adults"]].sum()
        rates = {f"{name}_visit_rate": float(row.store_visits / row.adults) for name, row in sums.iterrows()}
        return rates | {"online_order_rate": float(days.online_orders.sum() / days.adults.sum())}


def _add_shares(groups: dict[str, dict[str, Any]], among: Sequence[str], measure: str, name: str) -> None:
    whole = sum(groups[label][measure] for label in among)
    for label in among:
        groups[label][name] = groups[label][measure] / whole if whole else None


def _with_ratios(sums: pd.Series) -> dict[str, float | None]:
    """A ratio of nothing is None, which JSON can hold."""

    def ratio(top: str, bottom: str) -> float | None:
        return float(sums[top] / sums[bottom]) if sums[bottom] else None

    return {name: float(value) for name, value in sums.items()} | {
        "load_factor": ratio("road_tonne_km", "capacity_tonne_km"),
        "empty_share": ratio("empty_km", "vehicle_km"),
    }
