"""Shipments from order to close: into the ledger, through the event layer, and out of the accounts.

Only the orders of the run's own days count. A tour counts for the share of it that their loads bear.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from agents.carriers.ownership import Usage
from agents.offers.lines import NONE
from agents.offers.market import Market
from agents.shippers.operations import by_operation
from agents.shippers.receivers import Receivers
from agents.state.columns import Table, take
from agents.state.population import Population
from scenarios.settings.logistics import OPERATIONS, PARCEL
from sim.accounts.emissions import POLLUTANTS
from sim.accounts.ledger import REASONS, Ledger
from sim.accounts.tours import Accountant, Accounts
from sim.events.logistics import Logistics
from sim.events.state.records import Outcome, Tour
from sim.memory import give_back

_LARGE_DAY = 1_000_000  # rows of loads
_PART = 500_000  # shipments that are given their chains at a time
_KEPT_OF_LEGS = {
    **dict.fromkeys(("leg", "from_site", "site"), np.int32),
    **dict.fromkeys(
        ("depart_h", "arrive_h", "service_h", "driving_h", "queue_h", "km", "load_kg"), np.float64
    ),
    **dict.fromkeys(("fuel_l", "electricity_kwh", *POLLUTANTS), np.float64),
}
_KEPT_OF_RIDES = {
    **{"shipment": np.int64, "outcome": np.int8, "commodity": np.int16, "day": np.int16},
    **dict.fromkeys(("weight_kg", "pickup_h", "drop_h", "km", "co2_kg", "share", "expansion"), np.float64),
}


class Segment(IntEnum):
    """Kinds of shipment that seldom share a truck with each other."""

    PARCELS = 0
    NETWORK = 1
    LONG_HAUL = 2
    LOCAL = 3


@dataclass
class Day:
    """What ended on one day. The shipments, legs and rides are those that count. The tours are all, with an
    `expansion` that is 0 for one that does not count, and the `real_expansion` that it would have if it
    did."""

    shipments: Table
    accounts: Accounts
    usage: Usage

    def truck_tours(self) -> Table:
        return take(self.accounts.tours, np.flatnonzero(self.accounts.tours["service"] < 0))


class Shipping:
    def __init__(
        self, population: Population, market: Market, receivers: Receivers, logistics: Logistics
    ) -> None:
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
        rows = self._ledger.open
        stakes = self._stakes(rows, self._counts(rows["day"]))
        whole = [
            self._at_stake[Segment.PARCELS],
            *[self._at_stake[Segment.NETWORK :].sum()] * (len(Segment) - 1),
        ]
        return np.asarray(stakes / np.maximum(whole, 1e-300))

    def is_done(self) -> bool:
        return not self._counts(self._ledger.open["day"]).any()

    def in_progress(self) -> float:
        """The expected cost of all the freight that is open."""
        return float(self._stakes(self._ledger.open, True)[Segment.NETWORK :].sum())

    def play(self, cut_short: bool = False) -> Day:
        """Run to midnight. If the run is `cut_short` there, what is under way or waiting is closed as it
        stands."""
        world, now_h = self._logistics.world, 24.0 * self._day
        spare_memory = give_back if len(world.store.loads) > _LARGE_DAY else lambda: None
        spare_memory()
        finished = self._logistics.play(now_h)
        spare_memory()
        usage = self._usage([*finished, *world.under_way])
        accounts = self._settle([*finished, *world.under_way] if cut_short else finished, now_h)
        if cut_short:
            self._ledger.count_standing(self._logistics.standing_loads())
            world.store.clear()
        else:
            world.store.keep_only([*world.planned, *world.under_way])
        del finished
        spare_memory()
        closed = self._ledger.close(world.store.open_shipments())
        self._market.learn(closed)
        if not (counts := self._counts(closed["day"])).all():
            closed = take(closed, np.flatnonzero(counts))
        closed["shipment_id"] -= self._uncounted
        return Day(closed, accounts, usage)

    def nothing(self) -> Day:
        """A day with no rows."""
        return Day(Ledger().close(np.empty(0, np.int64)), self._settle([], 0.0), self._usage([]))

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

    def _stakes(self, shipments: Table, among: np.ndarray | bool) -> np.ndarray:
        """By `Segment`: the number of parcels, and the expected cost of freight."""
        stake = np.where(shipments["household"] >= 0, 1, np.nan_to_num(shipments.get("expected_cost", 0)))
        weight = stake * shipments["expansion"] * (among & (shipments["reason"] == 0))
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
            self._at_stake += self._stakes(shipments, True)
        return shipments | {"shipment_id": ids}

    def _send(self, operation: str, shipments: Table, rows: np.ndarray) -> None:
        for part in np.split(rows, range(_PART, len(rows), _PART)):
            these = take(shipments, part)
            for way, chain in self._market.chains(operation, these):
                self._logistics.send(these if len(way) == len(part) else take(these, way), chain)

    def _settle(self, driven: list[Tour], now_h: float) -> Accounts:
        store = self._logistics.world.store
        rows = np.array([tour.row for tour in driven], np.int64)
        tours, legs, rides = (
            _Filling(n)
            for n in (len(driven), store.tours["stops"][rows].sum(), store.tours["rides"][rows].sum())
        )
        arrived = []
        for part in self._accountant.settle(store, driven, now_h):
            part.rides |= self._ledger.post(part.rides)
            self._market.expectations.observe(part.rides)
            arrived.append(
                part.rides["load"][np.isin(part.rides["outcome"], [Outcome.DELIVERED, Outcome.GIVEN_UP])]
            )
            counts = self._counts(part.rides["day"])
            _expand(part.tours, part.rides, counts)
            self.on_legs(part.tours, part.legs)
            part.rides["shipment"] -= self._uncounted
            for whole, columns, kept, wanted in (
                (legs, part.legs, _KEPT_OF_LEGS, part.tours["expansion"][part.legs["tour"]] > 0),
                (rides, part.rides, _KEPT_OF_RIDES, counts),
            ):
                these = slice(None) if wanted.all() else np.flatnonzero(wanted)
                tour = (columns["tour"][these] + tours.filled).astype(np.int32)
                whole.add(
                    {"tour": tour}
                    | {name: np.asarray(columns[name][these], kind) for name, kind in kept.items()}
                )
            tours.add(part.tours)
        store.free_loads(np.concatenate(arrived))
        return Accounts(tours.table(), legs.table(), rides.table())

    def _usage(self, tours: list[Tour]) -> Usage:
        shape, counts = self._logistics.world.owners.owned.shape, []
        for these in (tours, [tour for tour in tours if tour.barred]):
            trucks = {
                tour.vehicle_id: tour.owner * shape[1] + tour.vehicle_type
                for tour in these
                if tour.service < 0
            }
            cells = np.fromiter(trucks.values(), np.int64, len(trucks))
            counts.append(np.bincount(cells, minlength=shape[0] * shape[1]).astype(np.int32).reshape(shape))
        return Usage(*counts)


def _expand(tours: Table, rides: Table, counts: np.ndarray) -> None:
    """A tour stands for as many as its loads do, each by its share."""
    # A load that is carried no distance still has its tour in the tables.
    tour, share = rides["tour"], np.maximum(rides["share"], 1e-12)
    whole = np.bincount(tour, share, len(tours["km"])) * tours["crowd"]
    for name, weight in (("real_expansion", share), ("expansion", share * counts)):
        tours[name] = np.bincount(tour, weight * rides["expansion"], len(whole)) / whole
    rides["share"] = share / whole[tour]


class _Filling:
    """A table of at most so many rows that comes in parts, and is never held twice."""

    def __init__(self, most: int) -> None:
        self._most, self.filled = most, 0
        self._columns: Table = {}

    def add(self, part: Table) -> None:
        first, self.filled = self.filled, self.filled + len(next(iter(part.values())))
        for name, values in part.items():
            if name not in self._columns:
                self._columns[name] = np.empty(self._most, values.dtype)
            self._columns[name][first : self.filled] = values

    def table(self) -> Table:
        return {name: column[: self.filled] for name, column in self._columns.items()}
