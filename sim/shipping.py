"""Shipments from order to close: into the ledger, through the event layer, and out of the accounts."""

from dataclasses import dataclass

import numpy as np

from agents.carriers.ownership import Ownership
from agents.offers.costs import Costs
from agents.offers.facilities import Facilities
from agents.offers.lines import NONE
from agents.state.columns import Table, take
from agents.state.population import Population
from scenarios import Rules
from scenarios.settings import Settings
from sim.accounts.emissions import POLLUTANTS
from sim.accounts.ledger import DELIVERED, REASONS, Ledger
from sim.accounts.tours import Accountant, Accounts
from sim.events.logistics import Logistics
from sim.events.records import Outcome, Tour
from sim.memory import give_back

_LARGE_DAY = 1_000_000  # rows of loads
_KEPT_OF_LEGS = {
    **dict.fromkeys(("leg", "from_site", "site"), np.int32),
    **dict.fromkeys(
        ("depart_h", "arrive_h", "service_h", "driving_h", "queue_h", "km", "load_kg"), np.float64
    ),
    **dict.fromkeys(("fuel_l", "electricity_kwh", *POLLUTANTS), np.float64),
}
_KEPT_OF_RIDES = {
    **{"shipment": np.int64, "outcome": np.int8, "commodity": np.int16},
    **dict.fromkeys(("weight_kg", "pickup_h", "drop_h", "km", "co2_kg"), np.float64),
}


@dataclass
class Day:
    """What ended on one day. `in_use` counts vehicles, and `missed_days` work, by owner and type."""

    shipments: Table
    accounts: Accounts
    in_use: np.ndarray
    missed_days: dict[tuple[int, int], float]

    def delivered_by_truck(self) -> Table:
        rows = self.shipments
        return take(rows, np.flatnonzero((rows["status"] == DELIVERED) & (rows["operation"] != NONE)))

    def truck_tours(self) -> Table:
        return take(self.accounts.tours, np.flatnonzero(self.accounts.tours["service"] < 0))


class Shipping:
    """Starts with empty depots and roads, at the midnight before `first_day`."""

    def __init__(
        self,
        settings: Settings,
        population: Population,
        costs: Costs,
        fleets: Ownership,
        facilities: Facilities,
        first_day: int,
    ) -> None:
        self._population, self._facilities, self._ledger = population, facilities, Ledger()
        self._logistics = Logistics(settings, population, fleets, self._facilities, 24.0 * (first_day - 1))
        self._accountant = Accountant(settings, population, costs, self._facilities)

    def begin_day(self, rules: Rules) -> None:
        self._day = rules.day
        self._logistics.begin_day(rules)

    def send_parcels(self, parcels: Table) -> None:
        """The day's online orders lie packed at midnight at the terminal nearest the household."""
        population = self._population
        door = population.households.site[parcels["household"]]
        terminal = population.network.terminal_of_zone[population.sites.zone[door]]
        origin = population.network.parcel_source[terminal]
        parcels = parcels | {
            "origin": origin,
            "door": door,
            "ready_h": np.full(len(door), 24.0 * (self._day - 1)),
            "distance_km": np.where(terminal >= 0, population.sites.trips(origin, door)[0], np.nan),
            "reason": (terminal < 0) * np.int8(REASONS.index("no_road")),
        }
        self._logistics.send_parcels(self._enter(parcels | self._facilities.to_lockers(parcels)))

    def send_freight(self, orders: Table) -> None:
        population = self._population
        stranded = (orders["operation"] == NONE) & (orders["line"] == NONE)
        reasons = [REASONS.index("no_mode"), REASONS.index("no_operation")]
        orders = orders | {
            "origin": population.shippers.site[orders["shipper"]],
            "door": population.customers.site[orders["customer"]],
            "commodity": population.shippers.commodity[orders["shipper"]],
            "reason": np.select([orders["mode"] == NONE, stranded], reasons, 0),
        }
        self._logistics.send_freight(self._enter(orders))

    def play(self, last: bool) -> Day:
        """Run to midnight. On the `last` day, what is under way or waiting is closed as it stands."""
        world, now_h = self._logistics.world, 24.0 * self._day
        spare_memory = give_back if len(world.store.loads) > _LARGE_DAY else lambda: None
        spare_memory()
        finished = self._logistics.play(now_h)
        spare_memory()
        in_use = self._vehicles_in_use([*finished, *world.under_way])
        accounts = self._settle([*finished, *world.under_way] if last else finished, now_h)
        if last:
            self._ledger.count_standing(self._logistics.standing_loads())
            world.store.clear()
        else:
            world.store.keep_only([*world.planned, *world.under_way])
        del finished
        spare_memory()
        missed_days = dict(world.missed_days)
        world.missed_days.clear()
        return Day(self._ledger.close(world.store.open_shipments()), accounts, in_use, missed_days)

    def _enter(self, shipments: Table) -> Table:
        """Book shipments in the ledger, and return those that can be served, with their ids."""
        zone = self._population.sites.zone
        where = {"origin_zone": zone[shipments["origin"]], "destination_zone": zone[shipments["door"]]}
        ids = self._ledger.enter(shipments | where | {"day": np.array(self._day)})
        return take(shipments | {"shipment_id": ids}, np.flatnonzero(shipments["reason"] == 0))

    def _settle(self, driven: list[Tour], now_h: float) -> Accounts:
        store = self._logistics.world.store
        tour_rows = store.tour_rows[[tour.row for tour in driven]]
        tours, legs, rides = (
            _Filling(n) for n in (len(driven), tour_rows["stops"].sum(), tour_rows["rides"].sum())
        )
        arrived = []
        for part in self._accountant.settle(store, driven, now_h):
            part.rides["commodity"] = self._ledger.post(part.rides)
            arrived.append(
                part.rides["load"][np.isin(part.rides["outcome"], [Outcome.DELIVERED, Outcome.GIVEN_UP])]
            )
            for whole, rows, kept in ((legs, part.legs, _KEPT_OF_LEGS), (rides, part.rides, _KEPT_OF_RIDES)):
                tour = (rows["tour"] + tours.filled).astype(np.int32)
                whole.add(
                    {"tour": tour} | {name: np.asarray(rows[name], kind) for name, kind in kept.items()}
                )
            tours.add(part.tours)
        store.free_loads(np.concatenate(arrived))
        return Accounts(tours.table(), legs.table(), rides.table())

    def _vehicles_in_use(self, tours: list[Tour]) -> np.ndarray:
        trucks = {tour.vehicle_id: (tour.owner, tour.vehicle_type) for tour in tours if tour.service < 0}
        in_use = np.zeros_like(self._population.fleet)
        np.add.at(in_use, tuple(np.array(list(trucks.values()), np.int64).reshape(-1, 2).T), 1)
        return in_use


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
