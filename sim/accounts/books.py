"""Take ended tours through the accounts and the ledger, and give out the rows that count.

Only the orders of the run's own days count. A tour counts for the share of it that their loads bear.
"""

from collections.abc import Callable, Iterator
from itertools import compress
from typing import Protocol

import numpy as np

from agents.offers.market import Market
from agents.state.columns import Table, bunches, stack, take
from sim.accounts.counted import as_one, counted, expand, share_money
from sim.accounts.driven import Accounts
from sim.accounts.ledger import Ledger, no_shipments
from sim.accounts.tours import Accountant
from sim.events.state.records import Outcome
from sim.events.state.store import Store
from sim.events.state.tours import Tour, TourLog

# What owners learn from, and the table of fleets is made of.
_OF_TRUCK_TOURS = (
    *("owner", "vehicle", "vehicle_type", "start_h", "end_h"),
    *("km", "driving_h", "paid_h", "fixed_cost", "real_expansion"),
)


def _rows_in(part: Accounts) -> int:
    return max(len(part.rides["tour"]), len(part.legs["tour"]))


class Outlet(Protocol):
    """Takes what has ended and counts, some at a time, so that a large day is never held whole."""

    def take_tours(self, accounts: Accounts) -> None: ...
    def take_shipments(self, closed: Table) -> None: ...


class Books:
    """Keeps the ledger of open shipments, and posts to it what their tours emitted and cost.

    Attributes:
        ledger: The open shipments.
    """

    def __init__(
        self,
        accountant: Accountant,
        market: Market,
        store: Store,
        log: TourLog,
        on_legs: Callable[[Table, Table], None],
    ) -> None:
        """`on_legs` is shown every settled tour and its legs, whether they count or not."""
        self.ledger = Ledger()
        self._accountant = accountant
        self._market = market
        self._store = store
        self._log = log
        self._on_legs = on_legs
        self._warmup_shipments = 0  # the tables' ids leave these out
        self._truck_tours: list[Table] = []  # settled today

    def counts(self, day: np.ndarray | int) -> np.ndarray:
        """Say whether the orders of this day count."""
        return np.asarray((day >= 1) & (day <= self._market.settings.days))

    def enter(self, shipments: Table, day: int) -> np.ndarray:
        """Open a day's new shipments, and return their ids."""
        ids = self.ledger.enter(shipments | {"day": np.array(day)})
        if day < 1:
            self._warmup_shipments += len(ids)
        return ids

    def settle(self, driven: list[Tour], now_h: float, outlet: Outlet) -> None:
        """Turn tours into fuel, emissions and cost, and post these to their shipments.

        The rows that count go to the `outlet`, and the list is left empty.
        """
        to_post = driven if self._store.first_follow_on is None else self._without_follow_ons(driven)
        for parts in bunches(self._post(to_post, now_h), _rows_in):
            for part in parts:
                by_road = np.flatnonzero(part.tours["service"] < 0)
                self._truck_tours.append({name: part.tours[name][by_road] for name in _OF_TRUCK_TOURS})
            outlet.take_tours(as_one(parts))
        driven.clear()

    def close(self, outlet: Outlet) -> Table:
        """End the day, and close the shipments that have no load left in the store.

        Returns the truck tours that were settled today, whether they count or not.
        """
        for_offers = [no_shipments()]
        parts = self.ledger.close(self._store.open_shipments(), self._is_read)
        for bunch in bunches(parts, lambda part: len(part["day"])):
            closed = stack(bunch)
            if self._market.learns:
                for_offers.append(closed)
            counts = self.counts(closed["day"])
            if not counts.all():
                closed = take(closed, np.flatnonzero(counts))
            outlet.take_shipments(closed | {"shipment_id": closed["shipment_id"] - self._warmup_shipments})
        self._market.learn(stack(for_offers))
        truck_tours = stack(self._truck_tours)
        self._truck_tours = []
        return truck_tours

    def nothing(self) -> tuple[Accounts, Table]:
        """Return accounts with no tours, and a table with no shipments."""
        return next(self._post([], 0.0)), no_shipments()

    def _is_read(self, block: Table) -> bool:
        """Say whether anyone reads a block's shipments once they close. Offers that learn read them all."""
        return bool(self.counts(block["day"][0]) or self._market.learns)

    def _without_follow_ons(self, driven: list[Tour]) -> list[Tour]:
        """Forget the tours that carried only follow-on loads, and return the others.

        Such a tour is never counted. But it still needs its accounts if an offer learns from them, if it may
        have paid its vehicle's daily charge, or if its battery is charged together with a counted tour's.
        """
        if self._market.learns or self._market.costs.rules.clean_air_zones:
            return driven
        has_battery = np.array([battery.can_run_out for battery in self._market.settings.batteries])
        is_forgotten = self._store.free_follow_ons(driven, but_for_types=has_battery)
        self._log.forget_pauses(compress(driven, is_forgotten))
        return list(compress(driven, ~is_forgotten))

    def _post(self, driven: list[Tour], now_h: float) -> Iterator[Accounts]:
        """Post tours some at a time, and yield what counts of each part. Their arrived loads are freed."""
        arrived = []
        for part in self._accountant.settle(driven, now_h):
            rides = part.rides
            entries = self.ledger.find(rides["shipment"])
            rides |= self.ledger.look_up(entries)
            counts = self.counts(rides["day"])
            expand(part.tours, rides, counts, self.counts(part.tours["day"]))
            share_money(part.tours, rides, counts)
            if self._store.first_follow_on is None:
                self._market.expectations.observe(rides)
            else:
                entries = [one for one in entries if self._is_read(one.block)]
            self.ledger.post(rides, entries)
            self._on_legs(part.tours, part.legs)
            has_arrived = (rides["outcome"] == Outcome.DELIVERED) | (rides["outcome"] == Outcome.GIVEN_UP)
            arrived.append(rides["load"][has_arrived])
            rides["shipment"] -= self._warmup_shipments
            yield counted(part, counts)
        self._store.free_loads(np.concatenate(arrived))
