"""The whole event layer: gives each shipment its chain of depots and services, and plays the day."""

from collections.abc import Callable
from itertools import chain, pairwise

import numpy as np

from agents.carriers.ownership import Ownership
from agents.offers.expectations import OWN_OPERATIONS, use_of
from agents.offers.facilities import Facilities
from agents.state.columns import Table
from agents.state.population import Population
from scenarios import Rules
from scenarios.settings import Settings
from scenarios.settings.logistics import OPERATIONS, TourType
from sim.events.depot import Depot
from sim.events.fleet import Fleet
from sim.events.records import DOOR, Chain, Handler, Tour
from sim.events.services import Services
from sim.events.tour_types import CENTRE, DRAYAGE, PARCEL, SharedTourType
from sim.events.world import World

_ANYONE = -1  # as the client of a queue that pools loads
_CHUNK = 100_000  # loads passed to their depots at a time


class Logistics:
    def __init__(
        self,
        settings: Settings,
        population: Population,
        owners: Ownership,
        facilities: Facilities,
        start_h: float,
    ) -> None:
        self._settings, self._population, self._facilities = settings, population, facilities
        self.world = World(settings, population, owners, start_h)
        self._home: list[int] = population.homes().tolist()
        # Made when first needed: most shippers never use most operations.
        self._kinds: dict[tuple[int, str, str], tuple[SharedTourType, dict[tuple[int, int], Depot]]] = {}
        self._fleets: dict[int, Fleet] = {}
        self._lines = Services(self.world, population, self._drayage)

    def begin_day(self, rules: Rules) -> None:
        self.world.begin_day(rules, self._facilities)
        for kind, _ in self._kinds.values():
            kind.begin_day()

    def send_freight(self, orders: Table) -> None:
        """Send orders that have a `shipment_id`, an `origin` and a `door`, and an `operation` or a `line`."""
        population, shipper, operation = self._population, orders["shipper"], orders["operation"]
        own = np.isin(operation, OWN_OPERATIONS)
        by_network = operation == OPERATIONS.index("network")
        carrier, joint = self._facilities.hired_carrier(orders)
        owner = np.where(own, population.owner(shipper), carrier)
        owner = np.where(by_network, population.terminal(shipper, orders["origin"]), owner)
        # A charter carries one shipper's goods, so the carrier keeps a queue for each client.
        charter = np.isin(operation, [k for k, name in enumerate(OPERATIONS) if "charter" in name]) & ~joint
        hub = np.where(by_network, population.network.hub[population.shippers.company[shipper]], -1)
        last = np.where(
            by_network, population.terminal(shipper, orders["door"]), self._facilities.centre(orders)
        )
        ways = operation, orders["line"], owner, np.where(charter, shipper, _ANYONE), hub, last
        self._send(orders, ways, self._freight_chain)

    def send_parcels(self, parcels: Table) -> None:
        """Send parcels that have a `shipment_id`, an `origin`, a `door` and a `ready_h`."""
        self._send(parcels, (self._population.households.carrier[parcels["household"]],), self._parcel_chain)

    def play(self, until_h: float) -> list[Tour]:
        """Run to midnight, and return the tours and sailings that have ended."""
        world = self.world
        world.env.run(until_h)
        for fleet in world.short_of_vehicles:
            fleet.end_day()
        finished, world.finished, world.short_of_vehicles = world.finished, [], {}
        return finished

    def standing_loads(self) -> np.ndarray:
        """Every load that is not on a tour under way."""
        store, depots = self.world.store, (depots.values() for _, depots in self._kinds.values())
        handlers: chain[Handler] = chain(*depots, self._lines.used.values())
        waiting = [load for handler in handlers for load in handler.waiting]
        planned = [load for tour in self.world.planned for load in store.rides_of(tour)["load"].tolist()]
        return np.asarray(store.loads[waiting + planned])

    def _send(self, shipments: Table, ways: tuple[np.ndarray, ...], chain_of: Callable[..., Chain]) -> None:
        """Make the loads, and give them to their first depots. Shipments alike in `ways` share a chain."""
        if not len(shipments["weight_kg"]):
            return
        alike = np.lexsort(ways)
        begins = np.concatenate([[True], np.any([np.diff(column[alike]) != 0 for column in ways], axis=0)])
        way = np.empty(len(alike), np.int32)
        way[alike] = np.cumsum(begins) - 1
        firsts: dict[Handler, int] = {}
        starts = []
        for key in zip(*(column[alike[begins]].tolist() for column in ways), strict=True):
            stages = chain_of(*key)
            (handler, site), onward = stages[0], stages[1:]
            starts.append(
                (firsts.setdefault(handler, len(firsts)), site, self.world.register(onward), len(onward))
            )
        first, site_of, next_stage, stages_left = np.array(starts, np.int32)[way].T

        store = self.world.store
        rows = store.new_loads(len(way))
        columns = {"shipment": shipments["shipment_id"], "at": shipments["origin"]}
        columns |= {"to": np.where(site_of == DOOR, shipments["door"], site_of)}
        columns |= {"next_stage": next_stage, "stages_left": stages_left}
        given = ("weight_kg", "ready_h", "door", "absences", "expressway")
        for name, values in (
            columns | {name: shipments[name] for name in given if name in shipments}
        ).items():
            store.loads[name][rows] = values

        handlers, in_turn = list(firsts), np.lexsort((shipments["ready_h"], first))
        for these in np.split(in_turn, range(_CHUNK, len(in_turn), _CHUNK)):
            loads, ready_h, kg = (
                c[these].tolist() for c in (rows, shipments["ready_h"], shipments["weight_kg"])
            )
            present, starts_at = np.unique(first[these], return_index=True)
            for k, (a, b) in zip(present.tolist(), pairwise([*starts_at.tolist(), len(these)]), strict=True):
                handlers[k].accept(loads[a:b], ready_h[a:b], kg[a:b])

    def _parcel_chain(self, carrier: int) -> Chain:
        rules = self._settings.parcels
        trunk = self._depot(carrier, rules.trunk, PARCEL, "trunk")
        return (trunk, self._home[carrier]), (self._depot(carrier, rules.delivery, PARCEL, "delivery"), DOOR)

    def _freight_chain(
        self, operation: int, line: int, owner: int, client: int, hub: int, last: int
    ) -> Chain:
        """`last` is the network's far terminal, or the consolidation centre that delivers, or -1."""
        if line >= 0:
            return self._lines.chain(line, owner)
        if hub >= 0:
            return self._by_network(owner, hub, last)
        name = OPERATIONS[operation]
        direct = self._depot(owner, getattr(self._settings.operations, name), name, "direct", client)
        if last < 0:
            return ((direct, DOOR),)
        centre = self._facilities.centres[last]
        delivery = self._depot(last, centre.delivery, CENTRE, "delivery")
        delivery.handling_h = centre.sort_h
        return (direct, self._home[last]), (delivery, DOOR)

    def _by_network(self, first: int, hub: int, last: int) -> Chain:
        rules, home = self._settings.network, self._home
        collection = self._depot(first, self._settings.operations.network, "network", "collection")
        delivery = self._depot(last, rules.delivery, "network", "delivery")
        delivery.handling_h = rules.sort_h
        if first == last:
            return (collection, home[first]), (delivery, DOOR)
        inward, outward = self._depot(first, rules.to_hub, "network", "line_haul"), self._from_hub(hub, last)
        inward.handling_h, inward.backhaul = rules.sort_h, self._from_hub(hub, first)
        return (collection, home[first]), (inward, home[hub]), (outward, home[last]), (delivery, DOOR)

    def _from_hub(self, hub: int, terminal: int) -> Depot:
        depot = self._depot(hub, self._settings.network.from_hub, "network", "line_haul", terminal)
        depot.handling_h = self._settings.network.sort_h
        return depot

    def _drayage(self, carrier: int, stage: str) -> Depot:
        return self._depot(carrier, self._settings.drayage, DRAYAGE, stage)

    def _depot(self, owner: int, rule: TourType, operation: str, stage: str, client: int = _ANYONE) -> Depot:
        key = id(rule), operation, stage
        if key not in self._kinds:
            self._kinds[key] = (
                SharedTourType(self.world, rule, operation, stage, use_of(operation)),
                {},
            )
        kind, depots = self._kinds[key]
        if (owner, client) not in depots:
            if owner not in self._fleets:
                self._fleets[owner] = Fleet(self.world, owner, kind.use)
            depots[owner, client] = Depot(kind, self._fleets[owner], self._home[owner])
        return depots[owner, client]
