"""The open shipments. Each stays in it until none of its loads is anywhere in the event layer."""

from collections.abc import Iterable, Iterator

import numpy as np

from agents.state.columns import Table, groups, slices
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
    """Shipments that were entered together stay together, as a block. Most of a block's columns hold one
    value, which is stored once until a row differs."""

    def __init__(self) -> None:
        self._next_id = 1
        self.blocks: list[Table] = []  # in the order of their ids; others may only read them

    def enter(self, shipments: Table) -> np.ndarray:
        """Open new shipments and return their ids. One with a `reason` is unserved from the start."""
        ids = np.arange(self._next_id, self._next_id + len(shipments["weight_kg"]))
        self._next_id += len(ids)
        given = shipments | {"shipment_id": ids}
        if len(ids):
            self.blocks.append(
                {name: _column(given.get(name, blank), blank, len(ids)) for name, blank in _BLANK.items()}
            )
        return ids

    def post(self, rides: Table) -> Table:
        """Add what has happened to shipments on tours. Returns each ride's `day` of ordering, `expansion` and
        `commodity`, which is -1 for a parcel."""
        outcome, kg = rides["outcome"], rides["weight_kg"]
        delivered, given_up, assigned = (
            outcome == o for o in (Outcome.DELIVERED, Outcome.GIVEN_UP, Outcome.ASSIGNED)
        )
        added = {name: rides[name] for name in _SHARED_OUT} | {
            "delivered_kg": kg * delivered,
            "unserved_kg": kg * given_up,
            "in_transit_kg": kg * ((outcome == Outcome.ON_BOARD) | (assigned & rides["moved"])),
            "waiting_kg": kg * (assigned & ~rides["moved"]),
            "failed_attempts": (given_up | (outcome == Outcome.RETURNED)).astype(np.int16),
        }
        found = {name: np.empty(len(kg), _BLANK[name].dtype) for name in ("day", "expansion", "commodity")}
        for block, these, row in self._find(rides["shipment"]):
            for name, values in added.items():
                if (amounts := values[these]).any():
                    np.add.at(_own(block, name), row, amounts)
            if (some := delivered[these]).any():
                np.fmax.at(_own(block, "delivered_h"), row[some], rides["drop_h"][these[some]])
            if (some := given_up[these]).any():
                _own(block, "reason")[row[some]] = REASONS.index("nobody_in")
            for name, column in found.items():
                column[these] = block[name][row]
        return found

    def count_standing(self, loads: np.ndarray) -> None:
        """At the end of the run: the loads that stand at a shipper or a depot."""
        for block, these, row in self._find(loads["shipment"]):
            kg, moved = loads["weight_kg"][these], loads["moved"][these]
            np.add.at(_own(block, "in_transit_kg"), row, kg * moved)
            np.add.at(_own(block, "waiting_kg"), row, kg * ~moved)

    def close(self, still_moving: Iterable[np.ndarray]) -> Iterator[Table]:
        """Take out every shipment whose id is in none of these arrays, some at a time."""
        before = self.blocks[0]["shipment_id"][0] - 1 if self.blocks else self._next_id - 1
        moving = np.zeros(self._next_id - before, bool)
        for ids in still_moving:
            for rows in slices(len(ids)):
                moving[np.maximum(ids[rows] - before, 0)] = True
        for block in self.blocks:
            stays = moving[block["shipment_id"] - before]
            leaving, staying = np.flatnonzero(~stays), np.flatnonzero(stays)
            for rows in slices(len(leaving)):
                yield _with_status({name: column[leaving[rows]] for name, column in block.items()})
            for name, column in block.items() if len(leaving) else ():
                block[name] = column[staying] if column.flags.writeable else column[: len(staying)]
        self.blocks = [block for block in self.blocks if len(block["shipment_id"])]

    def _find(self, ids: np.ndarray) -> Iterator[tuple[Table, np.ndarray, np.ndarray]]:
        """Each block that holds some of these shipments: it, their positions in `ids`, and their rows."""
        firsts = np.array([block["shipment_id"][0] for block in self.blocks], np.int64)
        for number, these in groups(np.searchsorted(firsts, ids, side="right") - 1):
            block, wanted = self.blocks[number], ids[these]
            known = block["shipment_id"]
            has_no_gaps = known[-1] - known[0] == len(known) - 1
            yield block, these, wanted - known[0] if has_no_gaps else np.searchsorted(known, wanted)


def no_shipments() -> Table:
    """The columns of closed shipments."""
    return _with_status({name: np.full(0, blank) for name, blank in _BLANK.items()})


def _column(given: np.ndarray | np.generic, blank: np.generic, count: int) -> np.ndarray:
    """One that holds a single value is read-only."""
    values = np.ravel(given)
    if (values == values[0]).all() or len(values) == 1:
        return np.broadcast_to(values[:1].astype(blank.dtype), count)
    return values.astype(blank.dtype)


def _own(block: Table, name: str) -> np.ndarray:
    """The column, fit to be written to."""
    if not block[name].flags.writeable:
        block[name] = block[name].copy()
    return block[name]


def _with_status(closed: Table) -> Table:
    """The least finished part of a shipment gives it its status."""
    never_left = (closed["reason"] > 0) & (closed["reason"] != REASONS.index("nobody_in"))
    closed["unserved_kg"] += closed["weight_kg"] * never_left
    waiting = closed["waiting_kg"] > 0
    begun = (closed["in_transit_kg"] > 0) | (waiting & (closed["delivered_kg"] > 0))
    tests = [begun, waiting, closed["unserved_kg"] > 0]
    closed["status"] = np.select(tests, [IN_TRANSIT, WAITING, UNSERVED], DELIVERED).astype(np.int8)
    closed["delivered_h"][closed["status"] != DELIVERED] = np.nan
    return closed
