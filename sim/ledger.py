"""The book of open shipments. Each stays in it until none of its loads is anywhere in the event layer."""

from collections.abc import Iterable

import numpy as np

from agents.columns import Table, stack, take
from sim.emissions import POLLUTANTS
from sim.events.records import Load, Outcome

REASONS = ("", "no_mode", "no_operation", "no_road", "nobody_in")
STATES = ("delivered", "in_transit", "waiting", "unserved")

# What is known of a shipment when it is ordered, and the value where it does not apply.
_GIVEN = {
    "day": 0,
    "key": np.uint64(0),
    "shipper": -1,
    "household": -1,
    "origin_zone": 0,
    "destination_zone": 0,
    "commodity": 0,
    "weight_kg": 0.0,
    "distance_km": np.nan,
    "driving_h": np.nan,
    "mode": -1,
    "operation": -1,
    "line": -1,
    "ready_h": 0.0,
    "expected_cost": np.nan,
    "reason": 0,
}
_SHARED_OUT = (*POLLUTANTS, "cost", "tonne_km")


class Ledger:
    def __init__(self) -> None:
        self._next_id = 1
        self._open = self._rows({"weight_kg": np.empty(0)})

    def enter(self, shipments: Table) -> np.ndarray:
        """Open new shipments and return their ids. One with a `reason` is unserved from the start."""
        rows = self._rows(shipments)
        self._open = stack([self._open, rows])
        return rows["shipment_id"]

    def post(self, rides: Table) -> None:
        """Add what has happened to shipments on tours."""
        book, outcome, kg = self._open, rides["outcome"], rides["weight_kg"]
        row = np.searchsorted(book["shipment_id"], rides["shipment"])
        rides |= {name: book[name][row] for name in ("commodity", "household")}
        for name in _SHARED_OUT:
            np.add.at(book[name], row, rides[name])
        delivered, given_up, assigned = (
            outcome == o for o in (Outcome.DELIVERED, Outcome.GIVEN_UP, Outcome.ASSIGNED)
        )
        np.add.at(book["delivered_kg"], row, kg * delivered)
        np.add.at(book["unserved_kg"], row, kg * given_up)
        np.add.at(
            book["in_transit_kg"], row, kg * ((outcome == Outcome.ON_BOARD) | (assigned & rides["moved"]))
        )
        np.add.at(book["waiting_kg"], row, kg * (assigned & ~rides["moved"]))
        np.add.at(book["failed_attempts"], row, (given_up | (outcome == Outcome.RETURNED)).astype(np.int64))
        np.add.at(book["shared_kg"], row, delivered * rides["shared_kg"] * kg / book["weight_kg"][row])
        np.fmax.at(book["delivered_h"], row[delivered], rides["drop_h"][delivered])
        book["reason"][row[given_up]] = REASONS.index("nobody_in")

    def close(self, still_moving: Iterable[int]) -> Table:
        """Take out every shipment whose id is not among these."""
        stays = np.isin(self._open["shipment_id"], np.fromiter(still_moving, np.int64))
        closed, self._open = take(self._open, np.flatnonzero(~stays)), take(self._open, np.flatnonzero(stays))
        # The least finished part of a shipment gives it its status.
        begun = (closed["in_transit_kg"] > 0) | ((closed["waiting_kg"] > 0) & (closed["delivered_kg"] > 0))
        tests = {
            "in_transit": begun,
            "waiting": closed["waiting_kg"] > 0,
            "unserved": closed["unserved_kg"] > 0,
        }
        closed["status"] = np.select(
            list(tests.values()), [STATES.index(s) for s in tests], STATES.index("delivered")
        )
        closed["delivered_h"][closed["status"] != STATES.index("delivered")] = np.nan
        return closed

    def close_all(self, standing: Iterable[Load]) -> Table:
        """End the run: count the loads that stand at a shipper or a depot, and take everything out."""
        for load in standing:
            row = np.searchsorted(self._open["shipment_id"], load.shipment)
            self._open["in_transit_kg" if load.moved else "waiting_kg"][row] += load.weight_kg
        return self.close(())

    def _rows(self, shipments: Table) -> Table:
        count = len(shipments["weight_kg"])
        rows = {
            name: np.full(count, shipments.get(name, blank), type(blank)) for name, blank in _GIVEN.items()
        }
        rows |= {name: np.zeros(count) for name in (*_SHARED_OUT, "shared_kg", *(f"{s}_kg" for s in STATES))}
        rows["unserved_kg"] += rows["weight_kg"] * (rows["reason"] > 0)
        rows["failed_attempts"], rows["delivered_h"] = np.zeros(count, np.int64), np.full(count, np.nan)
        rows["shipment_id"] = np.arange(self._next_id, self._next_id + count)
        self._next_id += count
        return rows
