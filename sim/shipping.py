"""Shipments from order to close: into the books, through the event layer, and out again."""

from collections.abc import Callable

import numpy as np

from agents.offers.lines import NONE
from agents.offers.market import Market
from agents.shippers.operations import by_operation
from agents.state.columns import Table, take
from agents.state.population import Population
from scenarios.settings.logistics import PARCEL
from sim.accounts.books import Books, Outlet
from sim.accounts.ledger import REASONS
from sim.events.logistics import Logistics
from sim.follow_on import FollowOn, Segment

_PART = 500_000  # shipments that are given their chains at a time
# Tours are settled before midnight once their stops and rides are so many, and this share of all.
_SETTLED_ROWS = 1_000_000
_SETTLED_SHARE = 0.05


class Shipping:
    """Sends each day's shipments into the event layer, plays the day, and knows how much is still open.

    Attributes:
        follow_on: Which orders are sent after the last day.
    """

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
        self.follow_on = FollowOn(population, market)

    def begin_day(self, day: int) -> None:
        self._day = day
        self._logistics.begin_day()
        last_day = self._market.settings.days
        if day == last_day + 1:
            self._logistics.store.first_follow_on = self._ledger.next_id
        if day > last_day:
            self.follow_on.begin_day(day, self._own_to_meet())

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

    def send_freight(self, orders: Table) -> None:
        """Send the day's orders. After the last day, only those go that may share with the run's own."""
        shippers = self._population.shippers
        orders = orders | {
            name: getattr(shippers, name)[orders["shipper"]] for name in ("commodity", "expansion")
        }
        if self._day > self._market.settings.days:
            orders = take(orders, np.flatnonzero(self.follow_on.are_needed(orders)))
        stranded = (orders["operation"] == NONE) & (orders["line"] == NONE)
        reasons = [REASONS.index("no_mode"), REASONS.index("no_operation")]
        orders = self._enter(orders | {"reason": np.select([orders["mode"] == NONE, stranded], reasons, 0)})
        for operation, rows in by_operation(orders):
            self._send(operation, orders, rows)

    def is_done(self) -> bool:
        """Say whether every order of the run's own days has closed, and every shift of theirs has ended."""
        last_day = self._market.settings.days
        return not self._own_blocks() and not self._logistics.log.has_shifts_in_hand(last_day)

    def in_progress(self) -> float:
        """Return the expected cost of all the freight that is open."""
        return float(self.follow_on.amounts(self._ledger.blocks)[Segment.NETWORK :].sum())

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

    def _has_much_to_settle(self) -> bool:
        """Say whether finished tours hold so much memory that they should not wait for midnight."""
        store = self._logistics.store
        held = store.stops_and_rides_used
        least = max(_SETTLED_ROWS, _SETTLED_SHARE * held)
        return held > least and store.stops_and_rides_in(self._logistics.log.finished) > least

    def _own_blocks(self) -> list[Table]:
        return [block for block in self._ledger.blocks if self._books.counts(block["day"][0])]

    def _own_to_meet(self) -> list[Table]:
        """Return the counted shipments that a new order could still meet."""
        ids = self._logistics.store.shipments_to_meet()
        return [
            take(block, np.flatnonzero(np.isin(block["shipment_id"], ids))) for block in self._own_blocks()
        ]

    def _enter(self, shipments: Table) -> Table:
        zone = self._population.sites.zone
        day = self._day
        where = {
            "origin_zone": zone[np.where(shipments["origin"] < 0, shipments["door"], shipments["origin"])],
            "destination_zone": zone[shipments["door"]],
        }
        ids = self._books.enter(shipments | where, day)
        if len(ids) and self._books.counts(day):
            self.follow_on.count(self._ledger.blocks[-1])
        return shipments | {"shipment_id": ids}

    def _send(self, operation: str, shipments: Table, rows: np.ndarray) -> None:
        is_everyone = len(rows) == len(shipments["key"])
        for first in range(0, len(rows), _PART):
            part = rows[first : first + _PART]
            these = take(shipments, slice(first, first + _PART) if is_everyone else part)
            for way, chain in self._market.chains(operation, these):
                self._logistics.send(these if len(way) == len(part) else take(these, way), chain)
