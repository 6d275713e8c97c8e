"""The open shipments. Each stays in it until none of its loads is anywhere in the event layer."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from agents.state.columns import Table, groups, slices
from scenarios.settings.pollutants import EMITTED_BY_SHIPMENT
from sim.events.state.records import Outcome

REASONS = ("", "no_mode", "no_operation", "no_road", "nobody_in")
STATES = ("delivered", "in_transit", "waiting", "unserved")
DELIVERED, IN_TRANSIT, WAITING, UNSERVED = range(len(STATES))

_SHARED_OUT = (*EMITTED_BY_SHIPMENT, "cost", "charges", "tonne_km")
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


class Entries(NamedTuple):
    """Where some of a list of shipments stand in the ledger."""

    block: Table
    positions: np.ndarray  # in the list
    rows: np.ndarray  # in the block


class Ledger:
    """Holds the open shipments, and adds up what happens to each.

    Shipments that were entered together stay together, as a block. Most of a block's columns hold one value,
    which is stored once until a row differs.
    """

    def __init__(self) -> None:
        self.next_id = 1
        self.blocks: list[Table] = []  # in the order of their ids; others may only read them

    def enter(self, shipments: Table) -> np.ndarray:
        """Open new shipments and return their ids. One with a `reason` is unserved from the start."""
        ids = np.arange(self.next_id, self.next_id + len(shipments["weight_kg"]))
        self.next_id += len(ids)
        given = shipments | {"shipment_id": ids}
        if len(ids):
            self.blocks.append(
                {name: _column(given.get(name, blank), blank, len(ids)) for name, blank in _BLANK.items()}
            )
        return ids

    def find(self, ids: np.ndarray) -> list[Entries]:
        """Say where these shipments stand. That holds until the ledger next closes any."""
        firsts = np.array([block["shipment_id"][0] for block in self.blocks], np.int64)
        found = []
        for number, these in groups(np.searchsorted(firsts, ids, side="right") - 1):
            block = self.blocks[number]
            known = block["shipment_id"]
            has_no_gaps = known[-1] - known[0] == len(known) - 1
            rows = ids[these] - known[0] if has_no_gaps else np.searchsorted(known, ids[these])
            found.append(Entries(block, these, rows))
        return found

    def look_up(self, entries: list[Entries]) -> Table:
        """Return the `day` of ordering, `expansion` and `commodity` (-1 for a parcel) of what was found."""
        count = sum(len(one.rows) for one in entries)
        columns = {name: np.empty(count, _BLANK[name].dtype) for name in ("day", "expansion", "commodity")}
        for block, these, rows in entries:
            for name, column in columns.items():
                column[these] = block[name][rows]
        return columns

    def post(self, rides: Table, entries: list[Entries]) -> None:
        """Add what has happened on some rides to the entries of their shipments."""
        outcome = rides["outcome"]
        kg = rides["weight_kg"]
        delivered = outcome == Outcome.DELIVERED
        given_up = outcome == Outcome.GIVEN_UP
        uncollected = outcome == Outcome.ASSIGNED
        added = {name: rides[name] for name in _SHARED_OUT} | {
            "delivered_kg": kg * delivered,
            "unserved_kg": kg * given_up,
            "in_transit_kg": kg * ((outcome == Outcome.ON_BOARD) | (uncollected & rides["moved"])),
            "waiting_kg": kg * (uncollected & ~rides["moved"]),
            "failed_attempts": (given_up | (outcome == Outcome.RETURNED)).astype(np.int16),
        }
        for block, these, rows in entries:
            for name, values in added.items():
                if (amounts := values[these]).any():
                    np.add.at(_own(block, name), rows, amounts)
            if (some := delivered[these]).any():
                np.fmax.at(_own(block, "delivered_h"), rows[some], rides["drop_h"][these[some]])
            if (some := given_up[these]).any():
                _own(block, "reason")[rows[some]] = REASONS.index("nobody_in")

    def count_standing(self, loads: np.ndarray) -> None:
        """Post the loads that stand at a shipper or a depot when the run is cut short."""
        for block, these, rows in self.find(loads["shipment"]):
            kg = loads["weight_kg"][these]
            moved = loads["moved"][these]
            np.add.at(_own(block, "in_transit_kg"), rows, kg * moved)
            np.add.at(_own(block, "waiting_kg"), rows, kg * ~moved)

    def close(self, still_moving: Iterable[np.ndarray], is_read: Callable[[Table], bool]) -> Iterator[Table]:
        """Take out every shipment whose id is in none of these arrays.

        Those of the blocks that anyone reads are yielded, some at a time.
        """
        # Place 0 takes the ids from before the oldest open shipment, such as the 0 of a free row.
        offset = (self.blocks[0]["shipment_id"][0] if self.blocks else self.next_id) - 1
        is_moving = np.zeros(self.next_id - offset, bool)
        for ids in still_moving:
            for rows in slices(len(ids)):
                is_moving[np.maximum(ids[rows] - offset, 0)] = True
        for block in self.blocks:
            stays = is_moving[block["shipment_id"] - offset]
            if stays.all():
                continue
            leaving = np.flatnonzero(~stays & is_read(block))
            for rows in slices(len(leaving)):
                yield _with_status({name: column[leaving[rows]] for name, column in block.items()})
            staying = np.flatnonzero(stays)
            for name, column in block.items():
                has_one_value = not column.flags.writeable
                block[name] = column[: len(staying)] if has_one_value else column[staying]
        self.blocks = [block for block in self.blocks if len(block["shipment_id"])]


def no_shipments() -> Table:
    """The columns of closed shipments."""
    return _with_status({name: np.full(0, blank) for name, blank in _BLANK.items()})


def _column(given: np.ndarray | np.generic, blank: np.generic, count: int) -> np.ndarray:
    """Make a column of a block. One that holds a single value stores it once, and is read-only."""
    values = np.ravel(given)
    if (values == values[0]).all() or len(values) == 1:
        return np.broadcast_to(values[:1].astype(blank.dtype), count)
    return values.astype(blank.dtype)


def _own(block: Table, name: str) -> np.ndarray:
    """Return a column of a block, fit to be written to."""
    if not block[name].flags.writeable:
        block[name] = block[name].copy()
    return block[name]


def _with_status(closed: Table) -> Table:
    """Give each closed shipment its status, which is that of its least finished part."""
    never_left = (closed["reason"] > 0) & (closed["reason"] != REASONS.index("nobody_in"))
    closed["unserved_kg"] += np.where(never_left, closed["weight_kg"], 0)
    waiting = closed["waiting_kg"] > 0
    begun = (closed["in_transit_kg"] > 0) | (waiting & (closed["delivered_kg"] > 0))
    tests = [begun, waiting, closed["unserved_kg"] > 0]
    closed["status"] = np.select(tests, [IN_TRANSIT, WAITING, UNSERVED], DELIVERED).astype(np.int8)
    closed["delivered_h"][closed["status"] != DELIVERED] = np.nan
    return closed
