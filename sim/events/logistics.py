"""The whole event layer: gives each shipment its chain of depots and services, and plays the day."""

from collections.abc import Iterator

import numpy as np

from agents.columns import Table
from agents.expectations import is_own
from agents.population import Population
from scenarios.settings import Settings
from scenarios.settings.logistics import OPERATIONS, Round
from sim.events.depot import Depot
from sim.events.fleet import Fleet
from sim.events.lines import Lines
from sim.events.records import Chain, Load, Tour
from sim.events.world import World

PARCEL, DRAYAGE = "parcel", "drayage"


class Logistics:
    def __init__(self, settings: Settings, population: Population) -> None:
        self._settings, self._population = settings, population
        self._world = World(settings, population.sites)
        self._home: list[int] = [*population.carriers.site.tolist(), *population.shippers.site.tolist()]
        # Made when first needed: most shippers never use most operations.
        self._fleets: dict[int, Fleet] = {}
        self._depots: dict[tuple[int, str, str, int], Depot] = {}
        self._lines = Lines(self._world, population, self._drayage)

    def send_freight(self, orders: Table) -> None:
        """Send orders that have a `shipment_id`, and an `operation` or a `line`."""
        population, shipper = self._population, orders["shipper"]
        origin, destination = population.shippers.site[shipper], population.customers.site[orders["customer"]]
        columns = [orders[name] for name in ("shipment_id", "weight_kg", "ready_h", "operation", "line")]
        columns += [origin, destination, population.owner(shipper), population.shippers.carrier[shipper]]
        columns += [population.terminal(shipper, origin), population.terminal(shipper, destination)]
        columns += [population.network.hub[population.shippers.company[shipper]]]
        by_time = np.argsort(orders["ready_h"], kind="stable")
        for row in zip(*(column[by_time].tolist() for column in columns), strict=True):
            shipment, kg, ready_h, operation, line, at, door, owner, carrier, first, last, hub = row
            if line >= 0:
                chain = self._lines.chain(line, carrier, door)
            elif OPERATIONS[operation] == "network":
                chain = self._by_network(first, hub, last, door)
            else:
                chain = self._direct(OPERATIONS[operation], owner, carrier, door)
            chain[0][0].accept(Load(shipment, kg, ready_h, at, chain[0][1], chain[1:]))

    def send_parcels(self, parcels: Table) -> None:
        """Send parcels that have a `shipment_id`, an `origin` site and a `ready_h`."""
        rules, households = self._settings.parcels, self._population.households
        carriers = households.carrier[parcels["household"]]
        stages = {
            c: (
                self._depot(c, rules.trunk, PARCEL, "trunk"),
                self._depot(c, rules.delivery, PARCEL, "delivery"),
            )
            for c in np.unique(carriers).tolist()
        }
        columns = [parcels[name] for name in ("shipment_id", "weight_kg", "ready_h", "origin", "absences")]
        columns += [carriers, households.site[parcels["household"]]]
        for shipment, kg, ready_h, at, absences, carrier, door in zip(
            *(c.tolist() for c in columns), strict=True
        ):
            trunk, delivery = stages[carrier]
            trunk.accept(Load(shipment, kg, ready_h, at, self._home[carrier], ((delivery, door),), absences))

    def play(self, until_h: float) -> list[Tour]:
        """Run to midnight, and return the tours and sailings that have ended."""
        self._world.env.run(until_h)
        for fleet in self._fleets.values():
            fleet.end_day()
        finished, self._world.finished = self._world.finished, []
        return finished

    @property
    def under_way(self) -> list[Tour]:
        return list(self._world.under_way)

    def standing_loads(self) -> Iterator[Load]:
        """Every load that is not on a tour under way."""
        for depot in self._depots.values():
            yield from depot.waiting
        yield from self._lines.waiting()
        for tour in self._world.planned:
            yield from (ride.load for ride in tour.rides)

    def _direct(self, operation: str, shipper: int, carrier: int, door: int) -> Chain:
        rule = getattr(self._settings.operations, operation)
        if is_own(operation):
            return ((self._depot(shipper, rule, operation, "direct"), door),)
        # A charter carries one shipper's goods, so the carrier keeps a queue for each client.
        client = -1 if operation == "hire_consolidated" else shipper
        return ((self._depot(carrier, rule, operation, "direct", client), door),)

    def _by_network(self, first: int, hub: int, last: int, door: int) -> Chain:
        rules, home = self._settings.network, self._home
        collection = (
            self._depot(first, self._settings.operations.network, "network", "collection"),
            home[first],
        )
        delivery = self._depot(last, rules.delivery, "network", "delivery")
        delivery.handling_h = rules.sort_h
        if first == last:
            return collection, (delivery, door)
        inward, outward = self._depot(first, rules.to_hub, "network", "line_haul"), self._from_hub(hub, last)
        inward.handling_h, inward.backhaul = rules.sort_h, self._from_hub(hub, first)
        return collection, (inward, home[hub]), (outward, home[last]), (delivery, door)

    def _from_hub(self, hub: int, terminal: int) -> Depot:
        depot = self._depot(hub, self._settings.network.from_hub, "network", "line_haul", terminal)
        depot.handling_h = self._settings.network.sort_h
        return depot

    def _drayage(self, carrier: int, stage: str) -> Depot:
        return self._depot(carrier, self._settings.drayage, DRAYAGE, stage)

    def _depot(self, owner: int, rule: Round, operation: str, stage: str, client: int = -1) -> Depot:
        key = owner, operation, stage, client
        if key not in self._depots:
            if owner not in self._fleets:
                self._fleets[owner] = Fleet(self._world, self._population.fleet[owner])
            self._depots[key] = Depot(
                self._world, rule, self._fleets[owner], owner, self._home[owner], operation, stage
            )
        return self._depots[key]
