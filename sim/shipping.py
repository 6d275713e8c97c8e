"""Shipments from order to close: into the ledger, through the event layer, and out of the accounts.

Only the orders of the run's own days count. A tour counts for the share of it that their loads bear.
"""

from collections.abc import Callable, Iterable, Iterator
from enum import IntEnum
from typing import Protocol

import numpy as np

from agents.carriers.ownership import Usage
from agents.offers.lines import NONE
from agents.offers.market import Market
from agents.shippers.operations import by_operation
from agents.shippers.receivers import Receivers
from agents.state.columns import Table, bunches, slices, stack, take
from agents.state.population import Population
from scenarios.settings.logistics import OPERATIONS, PARCEL
from sim.accounts.counted import as_one, counted, expand
from sim.accounts.ledger import REASONS, Ledger, no_shipments
from sim.accounts.tours import Accountant, Accounts, columns_of
from sim.events.logistics import Logistics
from sim.events.state.records import Outcome, Tour

_PART = 500_000  # shipments that are given their chains at a time
# Tours are settled before midnight once their stops and rides are so many, and this share of all.
_SETTLED_ROWS, _SETTLED_SHARE = 1_000_000, 0.05
_OF_TRUCK_TOURS = (
    *("owner", "vehicle_id", "vehicle_type", "barred", "start_h", "end_h"),
    *("km", "driving_h", "paid_h", "entries", "fixed_cost", "real_expansion"),
)


class Segment(IntEnum):
    """Kinds of shipment that seldom share a truck with each other."""

    PARCELS = 0
    NETWORK = 1
    LONG_HAUL = 2
    LOCAL = 3


class Outlet(Protocol):
    """Takes what has ended and counts, some at a time, so that a large day is never held whole."""

    def take_tours(self, accounts: Accounts) -> None: ...
    def take_shipments(self, closed: Table) -> None: ...


class Shipping:
    def __init__(
        self,
        population: Population,
        market: Market,
        receivers: Receivers,
        logistics: Logistics,
        spare_memory: Callable[[], None],
    ) -> None:
        self._spare_memory = spare_memory
        self._population, self._market, self._logistics = population, market, logistics
        self._accountant, self._ledger = Accountant(population, market, receivers, logistics), Ledger()
        self._days = market.settings.days
        self.on_legs: Callable[[Table, Table], None] = lambda tours, legs: None  # sees all, counted or not
        self._uncounted = 0  # shipments of the warm-up, which the tables' ids leave out
        self._at_stake = np.zeros(len(Segment))

    def begin_day(self, day: int) -> None:
        self._day = day
        self._logistics.begin_day()

    def send_parcels(self, parcels: Table) -> None:
        """The day's online orders lie packed at midnight."""
        count, cut_off = len(parcels["door"]), parcels["origin"] < 0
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
        """Those orders for whose segment `segments` is true."""
        shippers = self._population.shippers
        if not segments[Segment.NETWORK :].all():
            orders = take(orders, np.flatnonzero(segments[self._segment(orders)]))
        stranded = (orders["operation"] == NONE) & (orders["line"] == NONE)
        reasons = [REASONS.index("no_mode"), REASONS.index("no_operation")]
        orders = orders | {
            name: getattr(shippers, name)[orders["shipper"]] for name in ("commodity", "expansion")
        }
        orders = self._enter(orders | {"reason": np.select([orders["mode"] == NONE, stranded], reasons, 0)})
        for operation, rows in by_operation(orders):
            self._send(operation, orders, rows)

    def unfinished(self) -> np.ndarray:
        """For each `Segment`, the share that it holds open of the run's own freight, or parcels."""
        stakes = self._open_stakes(self._own_blocks())
        whole = [
            self._at_stake[Segment.PARCELS],
            *[self._at_stake[Segment.NETWORK :].sum()] * (len(Segment) - 1),
        ]
        return np.asarray(stakes / np.maximum(whole, 1e-300))

    def is_done(self) -> bool:
        return not self._own_blocks()

    def in_progress(self) -> float:
        """The expected cost of all the freight that is open."""
        return float(self._open_stakes(self._ledger.blocks)[Segment.NETWORK :].sum())

    def play(self, outlet: Outlet, cut_short: bool = False) -> tuple[Table, Usage]:
        """Run to midnight. Returns the truck tours that ended, whether they count or not, and the vehicles
        used. If the run is `cut_short` there, what is under way or waiting is closed as it stands."""
        world, midnight_h, ended = self._logistics.world, 24 * self._day, list[Table]()
        store, spare_memory = world.store, self._spare_memory
        store.reserve(0, len(store.loads) // 4, len(store.loads) // 4)  # while there is little to copy
        spare_memory()
        for hour in range(midnight_h - 23, midnight_h):
            world.env.play(hour)
            least = max(_SETTLED_ROWS, _SETTLED_SHARE * sum(store.used[1:]))
            if sum(store.used[1:]) > least and store.rows_in(world.finished) > least:
                ended += self._settle(world.finished, hour, outlet)
                store.close_gaps([*world.planned, *world.under_way])
                spare_memory()
        world.env.play(midnight_h)
        under_way = columns_of(world.under_way)
        world.finished += world.under_way if cut_short else ()
        ended += self._settle(world.finished, midnight_h, outlet)
        spare_memory()
        if cut_short:
            self._ledger.count_standing(self._logistics.standing_loads())
            store.clear()
        else:
            store.keep_only([*world.planned, *world.under_way])
        spare_memory()
        self._close(outlet)
        return stack(ended), self._usage([*ended, _trucks(under_way, under_way)])

    def nothing(self) -> tuple[Accounts, Table]:
        """No tours and no shipments."""
        return next(self._accounts([], 0.0)), no_shipments()

    def _own_blocks(self) -> list[Table]:
        return [block for block in self._ledger.blocks if self._counts(block["day"][0])]

    def _open_stakes(self, blocks: list[Table]) -> np.ndarray:
        parts = (take(block, rows) for block in blocks for rows in slices(len(block["day"])))
        return sum(map(self._stakes, parts), np.zeros(len(Segment)))

    def _counts(self, day: np.ndarray) -> np.ndarray:
        return np.asarray((day >= 1) & (day <= self._days))

    def _segment(self, shipments: Table) -> np.ndarray:
        if "operation" not in shipments:
            return np.full(len(shipments["household"]), Segment.PARCELS)
        far = (shipments["line"] != NONE) | (
            shipments["distance_km"] > self._market.settings.carriers.long_haul_km
        )
        tests = [shipments["household"] >= 0, shipments["operation"] == OPERATIONS.index("network"), far]
        return np.select(tests, [Segment.PARCELS, Segment.NETWORK, Segment.LONG_HAUL], Segment.LOCAL)

    def _stakes(self, shipments: Table) -> np.ndarray:
        """By `Segment`: the number of parcels, and the expected cost of freight."""
        stake = np.where(shipments["household"] >= 0, 1, np.nan_to_num(shipments.get("expected_cost", 0)))
        weight = stake * shipments["expansion"] * (shipments["reason"] == 0)
        return np.bincount(self._segment(shipments), weight, len(Segment)).astype(float)

    def _enter(self, shipments: Table) -> Table:
        zone, day = self._population.sites.zone, self._day
        where = {
            "origin_zone": zone[np.where(shipments["origin"] < 0, shipments["door"], shipments["origin"])],
            "destination_zone": zone[shipments["door"]],
        }
        ids = self._ledger.enter(shipments | where | {"day": np.array(day)})
        self._uncounted += len(ids) * (day < 1)
        if 1 <= day <= self._days:
            self._at_stake += self._open_stakes(self._ledger.blocks[-1:] if len(ids) else [])
        return shipments | {"shipment_id": ids}

    def _send(self, operation: str, shipments: Table, rows: np.ndarray) -> None:
        for part in np.split(rows, range(_PART, len(rows), _PART)):
            these = take(shipments, part)
            for way, chain in self._market.chains(operation, these):
                self._logistics.send(these if len(way) == len(part) else take(these, way), chain)

    def _settle(self, driven: list[Tour], now_h: float, outlet: Outlet) -> list[Table]:
        """Empties the list, and returns the truck tours."""
        ended = []
        for parts in bunches(self._accounts(driven, now_h), lambda part: len(part.rides["tour"])):
            ended += [_trucks(part.tours, _OF_TRUCK_TOURS) for part in parts]
            outlet.take_tours(as_one(parts))
        driven.clear()
        return ended

    def _accounts(self, driven: list[Tour], now_h: float) -> Iterator[Accounts]:
        store, arrived = self._logistics.world.store, []
        for part in self._accountant.settle(store, driven, now_h):
            part.rides |= self._ledger.post(part.rides)
            self._market.expectations.observe(part.rides)
            outcome, counts = part.rides["outcome"], self._counts(part.rides["day"])
            arrived.append(part.rides["load"][(outcome == Outcome.DELIVERED) | (outcome == Outcome.GIVEN_UP)])
            expand(part.tours, part.rides, counts)
            self.on_legs(part.tours, part.legs)
            part.rides["shipment"] -= self._uncounted
            yield counted(part, counts)
        store.free_loads(np.concatenate(arrived))

    def _close(self, outlet: Outlet) -> None:
        for_offers = [no_shipments()]
        parts = self._ledger.close(self._logistics.world.store.open_shipments())
        for closed in map(stack, bunches(parts, lambda part: len(part["day"]))):
            for_offers += [closed] * self._market.learns
            counts = self._counts(closed["day"])
            closed = closed if counts.all() else take(closed, np.flatnonzero(counts))
            outlet.take_shipments(closed | {"shipment_id": closed["shipment_id"] - self._uncounted})
        self._market.learn(stack(for_offers))

    def _usage(self, parts: list[Table]) -> Usage:
        tours = stack([{name: part[name] for name in _OF_TRUCK_TOURS[:4]} for part in parts])
        shape, counts = self._logistics.world.owners.owned.shape, []
        for these in (tours, take(tours, np.flatnonzero(tours["barred"]))):
            _, once = np.unique(these["vehicle_id"], return_index=True)
            cells = these["owner"][once] * shape[1] + these["vehicle_type"][once]
            counts.append(np.bincount(cells, minlength=shape[0] * shape[1]).astype(np.int32).reshape(shape))
        return Usage(*counts)


def _trucks(tours: Table, columns: Iterable[str]) -> Table:
    by_road = np.flatnonzero(tours["service"] < 0)
    return {name: tours[name][by_road] for name in columns}
