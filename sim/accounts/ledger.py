"""The open shipments. Each stays in it until none of its loads is anywhere in the event layer."""

import numpy as np

from agents.state.columns import Table
from sim.accounts.emissions import POLLUTANTS
from sim.events.state.records import Outcome

REASONS = ("", "no_mode", "no_operation", "no_road", "nobody_in")
STATES = ("delivered", "in_transit", "waiting", "unserved")
DELIVERED, IN_TRANSIT, WAITING, UNSERVED = range(len(STATES))

_SHARED_OUT = (*POLLUTANTS, "cost", "tonne_km")
# Each column's value where a shipment brings none. There are millions of rows, so types are small.
_BLANK: dict[str, np.generic] = {
    "shipment_id": np.int64(0),
    "key": np.uint64(0),
    **dict.fromkeys(("shipper", "household", "line"), np.int32(-1)),
    **dict.fromkeys(("day", "origin_zone", "destination_zone", "failed_attempts"), np.int16(0)),
    "commodity": np.int16(-1),
    **dict.fromkeys(("mode", "operation"), np.int8(-1)),
    "reason": np.int8(0),
    **dict.fromkeys(("distance_km", "expected_cost"), np.float32(np.nan)),
    **dict.fromkeys(
        ("weight_kg", "ready_h", *_SHARED_OUT, *(f"{state}_kg" for state in STATES)), np.float64(0)
    ),
    "expansion": np.float64(1),
    "delivered_h": np.float64(np.nan),
}


class Ledger:
    def __init__(self) -> None:
        self._next_id = 1
        self._open = {name: np.full(0, blank) for name, blank in _BLANK.items()}

    def enter(self, shipments: Table) -> np.ndarray:
        """Open new shipments and return their ids. One with a `reason` is unserved from the start."""
        ids = np.arange(self._next_id, self._next_id + len(shipments["weight_kg"]))
        self._next_id += len(ids)
        given = shipments | {
            "shipment_id": ids,
            "unserved_kg": shipments["weight_kg"] * (shipments["reason"] > 0),
        }
        for name, blank in _BLANK.items():
            added = np.full(len(ids), given.get(name, blank), blank.dtype)
            self._open[name] = np.concatenate([self._open[name], added])
        return ids

    def post(self, rides: Table) -> Table:
        """Add what has happened to shipments on tours. Returns each ride's `day` of ordering, `expansion` and
        `commodity`, which is -1 for a parcel."""
        rows, outcome, kg = self._open, rides["outcome"], rides["weight_kg"]
        row = np.searchsorted(rows["shipment_id"], rides["shipment"])
        delivered, given_up, assigned = (
            outcome == o for o in (Outcome.DELIVERED, Outcome.GIVEN_UP, Outcome.ASSIGNED)
        )
        added = {name: rides[name] for name in _SHARED_OUT} | {
            "delivered_kg": kg * delivered,
            "unserved_kg": kg * given_up,
            "in_transit_kg": kg * ((outcome == Outcome.ON_BOARD) | (assigned & rides["moved"])),
            "waiting_kg": kg * (assigned & ~rides["moved"]),
            "failed_attempts": given_up | (outcome == Outcome.RETURNED),
        }
        for name, values in added.items():
            some = np.flatnonzero(values)
            np.add.at(rows[name], row[some], values[some].astype(rows[name].dtype))
        np.fmax.at(rows["delivered_h"], row[delivered], rides["drop_h"][delivered])
        rows["reason"][row[given_up]] = REASONS.index("nobody_in")
        return {name: rows[name][row] for name in ("day", "expansion", "commodity")}

    @property
    def open(self) -> Table:
        """The columns of the shipments that are still open. They are for reading."""
        return self._open

    def count_standing(self, loads: np.ndarray) -> None:
        """At the end of the run: the loads that stand at a shipper or a depot."""
        row = np.searchsorted(self._open["shipment_id"], loads["shipment"])
        np.add.at(self._open["in_transit_kg"], row, loads["weight_kg"] * loads["moved"])
        np.add.at(self._open["waiting_kg"], row, loads["weight_kg"] * ~loads["moved"])

    def close(self, still_moving: np.ndarray) -> Table:
        """Take out every shipment whose id is not among these."""
        stays, closed = np.isin(self._open["shipment_id"], still_moving[still_moving > 0]), {}
        for name, column in self._open.items():
            closed[name], self._open[name] = column[~stays], column[stays]
        # The least finished part of a shipment gives it its status.
        waiting = closed["waiting_kg"] > 0
        begun = (closed["in_transit_kg"] > 0) | (waiting & (closed["delivered_kg"] > 0))
        tests = [begun, waiting, closed["unserved_kg"] > 0]
        closed["status"] = np.select(tests, [IN_TRANSIT, WAITING, UNSERVED], DELIVERED).astype(np.int8)
        closed["delivered_h"][closed["status"] != DELIVERED] = np.nan
        return closed
