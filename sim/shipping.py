"""Shipments from order to close: into the books, through the event layer, and out again."""

from collections.abc import Callable
from enum import IntEnum

import numpy as np

from agents.offers.lines import NONE
from agents.offers.market import Market
from agents.shippers.operations import by_operation
from agents.state.columns import Table, slices, take
from agents.state.population import Population
from scenarios.settings.logistics import OPERATIONS, PARCEL
from sim.accounts.books import Books, Outlet
from sim.accounts.ledger import REASONS
from sim.events.logistics import Logistics

_PART = 500_000  # shipments that are given their chains at a time
# Tours are settled before midnight once their stops and rides are so many, and this share of all.
_SETTLED_ROWS = 1_000_000
_SETTLED_SHARE = 0.05


class Segment(IntEnum):
    """Kinds of shipment that seldom share a truck with each other."""

    PARCELS = 0
    NETWORK = 1
    LONG_HAUL = 2
    LOCAL = 3


class Shipping:
    """Sends each day's shipments into the event layer, plays the day, and knows how much is still open."""

    def __init__(
        self,
        population: Population,
        market: Market,
        logistics: Logistics,
        books: Books,
        spare_memory: Callable[[], None],
    ) -> None:
        self._population = population
        self._market = market
        self._logistics = logistics
        self._books = books
        self._ledger = books.ledger
        self._spare_memory = spare_memory
        self._ordered = np.zeros(len(Segment))  # on the run's own days, as `_amounts` measures it

    def begin_day(self, day: int) -> None:
        self._day = day
        self._logistics.begin_day()

    def send_parcels(self, parcels: Table) -> None:
        """Send the day's online orders, which lie packed at midnight."""
        count = len(parcels["door"])
        cut_off = parcels["origin"] < 0
        parcels = parcels | {
            "ready_h": np.broadcast_to(24.0 * (self._day - 1), count),
            "distance_km": np.where(
                cut_off, np.nan, self._population.sites.trips(parcels["origin"], parcels["door"])[0]
            ),
            "expansion": np.broadcast_to(self._population.household_expansion, count),
            "reason": cut_off * np.int8(REASONS.index("no_road")),
        }
        self._send(PARCEL, self._enter(parcels), np.flatnonzero(~cut_off))

    def send_freight(self, orders: Table, segments: np.ndarray) -> None:
        """Send the day's orders. After the last day, only those go that may share with the run's own."""
        shippers = self._population.shippers
        if self._day > self._market.settings.days:
            orders = take(orders, np.flatnonzero(self._is_company(orders, segments)))
        stranded = (orders["operation"] == NONE) & (orders["line"] == NONE)
        reasons = [REASONS.index("no_mode"), REASONS.index("no_operation")]
        orders = orders | {
            name: getattr(shippers, name)[orders["shipper"]] for name in ("commodity", "expansion")
        }
        orders = self._enter(orders | {"reason": np.select([orders["mode"] == NONE, stranded], reasons, 0)})
        for operation, rows in by_operation(orders):
            self._send(operation, orders, rows)

    def unfinished(self) -> np.ndarray:
        """Return for each `Segment` the share of the run's own freight, or parcels, that it holds open."""
        open_amounts = self._open_amounts(self._own_blocks())
        whole = [
            self._ordered[Segment.PARCELS],
            *[self._ordered[Segment.NETWORK :].sum()] * (len(Segment) - 1),
        ]
        return np.asarray(open_amounts / np.maximum(whole, 1e-300))

    def is_done(self) -> bool:
        """Say whether every order of the run's own days has closed, and every shift of theirs has ended."""
        last_day = self._market.settings.days
        return not self._own_blocks() and not self._logistics.log.has_shifts_in_hand(last_day)

    def in_progress(self) -> float:
        """Return the expected cost of all the freight that is open."""
        return float(self._open_amounts(self._ledger.blocks)[Segment.NETWORK :].sum())

    def play(self, outlet: Outlet, cut_short: bool = False) -> Table:
        """Run to midnight, and return what `Books.close` does. If the run is `cut_short` there, what is under
        way or waiting is closed as it stands."""
        clock = self._logistics.clock
        store = self._logistics.store
        log = self._logistics.log
        midnight_h = 24 * self._day
        loads = len(store.rows.loads)
        store.reserve(stops=loads // 4, rides=loads // 4)  # while there is little to copy
        self._spare_memory()
        for hour in range(midnight_h - 23, midnight_h):
            clock.play(hour)
            if self._has_much_to_settle():
                self._books.settle(log.finished, hour, outlet)
                store.close_gaps(log.unfinished())
                self._spare_memory()
        clock.play(midnight_h)

        if cut_short:
            log.finished += log.under_way
        self._books.settle(log.finished, midnight_h, outlet)
        self._spare_memory()
        if cut_short:
            self._ledger.count_standing(self._logistics.standing_loads())
            log.under_way.clear()
            store.clear()
        else:
            store.keep_only(log.unfinished())
        self._spare_memory()
        return self._books.close(outlet)

    def _is_company(self, orders: Table, segments: np.ndarray) -> np.ndarray:
        """Say of each order whether it may share a truck with one of the run's own that is still open.

        Terminals and the load board bring networks' loads and long hauls together from anywhere. A local load
        shares only with those in its own queue.
        """
        open_queues = [np.empty(0, np.int64)]
        for block in self._own_blocks():
            open_queues.append(self._queue_of(take(block, np.flatnonzero(block["household"] < 0))))
        segment = self._segment(orders)
        shares_a_queue = np.isin(self._queue_of(orders), np.concatenate(open_queues))
        return np.asarray(segments[segment] & ((segment != Segment.LOCAL) | shares_a_queue))

    def _queue_of(self, orders: Table) -> np.ndarray:
        """Return a number for each order's queue: its carrier's if consolidated, or else its shipper's."""
        shipper = orders["shipper"].astype(np.int64)
        is_consolidated = orders["operation"] == OPERATIONS.index("hire_consolidated")
        holder = np.where(is_consolidated, self._population.shippers.carrier[shipper], shipper)
        return np.asarray(holder * len(OPERATIONS) + orders["operation"])

    def _has_much_to_settle(self) -> bool:
        """Say whether finished tours hold so much memory that they should not wait for midnight."""
        store = self._logistics.store
        held = store.stops_and_rides_used
        least = max(_SETTLED_ROWS, _SETTLED_SHARE * held)
        return held > least and store.stops_and_rides_in(self._logistics.log.finished) > least

    def _own_blocks(self) -> list[Table]:
        return [block for block in self._ledger.blocks if self._books.counts(block["day"][0])]

    def _open_amounts(self, blocks: list[Table]) -> np.ndarray:
        parts = (take(block, rows) for block in blocks for rows in slices(len(block["day"])))
        return sum(map(self._amounts, parts), np.zeros(len(Segment)))

    def _segment(self, shipments: Table) -> np.ndarray:
        far = (shipments["line"] != NONE) | (
            shipments["distance_km"] > self._market.settings.carriers.long_haul_km
        )
        tests = [shipments["household"] >= 0, shipments["operation"] == OPERATIONS.index("network"), far]
        return np.select(tests, [Segment.PARCELS, Segment.NETWORK, Segment.LONG_HAUL], Segment.LOCAL)

    def _amounts(self, shipments: Table) -> np.ndarray:
        """Return by `Segment` the number of parcels, and the expected cost of freight."""
        amount = np.where(shipments["household"] >= 0, 1, np.nan_to_num(shipments["expected_cost"]))
        weight = amount * shipments["expansion"] * (shipments["reason"] == 0)
        return np.bincount(self._segment(shipments), weight, len(Segment)).astype(float)

    def _enter(self, shipments: Table) -> Table:
        zone = self._population.sites.zone
        day = self._day
        where = {
            "origin_zone": zone[np.where(shipments["origin"] < 0, shipments["door"], shipments["origin"])],
            "destination_zone": zone[shipments["door"]],
        }
        ids = self._books.enter(shipments | where, day)
        if len(ids) and self._books.counts(day):
            self._ordered += self._open_amounts(self._ledger.blocks[-1:])
        return shipments | {"shipment_id": ids}

    def _send(self, operation: str, shipments: Table, rows: np.ndarray) -> None:
        for part in np.split(rows, range(_PART, len(rows), _PART)):
            these = take(shipments, part)
            for way, chain in self._market.chains(operation, these):
                self._logistics.send(these if len(way) == len(part) else take(these, way), chain)
