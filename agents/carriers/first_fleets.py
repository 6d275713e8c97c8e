"""First fleets, sized to the work that the agents' own choices are expected to bring.

The estimates are rough on purpose: an owner whose tours go short of vehicles adds some overnight.
"""

import numpy as np

from agents.offers.expectations import is_own
from agents.offers.lines import NONE
from agents.state.columns import Table, take
from agents.state.population import CarrierKind, Population
from scenarios.settings import Settings
from scenarios.settings.logistics import OPERATIONS, TourType

_STOP_TO_STOP_H = 0.2  # on a network's collection and delivery rounds
_DOOR_TO_DOOR_H = 0.01  # on a parcel round


def first_fleets(
    settings: Settings, population: Population, orders: Table, parcels: np.ndarray
) -> np.ndarray:
    """Vehicles by owner and type, for `orders` that come `per_day`, and each household's `parcels` a day."""
    work = _Work(settings, population)
    work.direct_tours(orders)
    work.network(take(orders, np.flatnonzero(orders["operation"] == OPERATIONS.index("network"))))
    work.drayage(take(orders, np.flatnonzero(orders["line"] != NONE)))
    work.parcels(parcels)
    return np.ceil(settings.fleets.reserve * work.hours / settings.prices.working_day_h).astype(np.int64)


def types_on_offer(settings: Settings, population: Population) -> np.ndarray:
    """By owner and type: a carrier keeps one of the largest type for each kind of tour that it offers."""
    network, operations, kept = settings.network, settings.operations, np.zeros(population.fleet.shape, bool)
    general = [operations.hire_consolidated, operations.hire_charter_large, operations.hire_charter_small]
    for kind, rules in {
        CarrierKind.GENERAL: [*general, settings.drayage],
        CarrierKind.TERMINAL: [operations.network, network.to_hub, network.delivery],
        CarrierKind.HUB: [network.from_hub],
        CarrierKind.PARCEL: [settings.parcels.trunk, settings.parcels.delivery],
        CarrierKind.PORT: [settings.drayage],
    }.items():
        for rule in rules:
            kept[np.flatnonzero(population.carriers.kind == kind), settings.vehicle_types(rule)[-1]] = True
    return kept


class _Work:
    """Expected vehicle-hours on a weekday, by owner and type."""

    def __init__(self, settings: Settings, population: Population) -> None:
        self._settings, self._population = settings, population
        self._capacity_kg = np.array([vehicle.capacity_kg for vehicle in settings.vehicles.values()])
        self.hours = np.zeros(population.fleet.shape)

    def direct_tours(self, orders: Table) -> None:
        population = self._population
        for index, name in enumerate(OPERATIONS):
            if name != "network":
                these = take(orders, np.flatnonzero(orders["operation"] == index))
                shipper = these["shipper"]
                owner = population.owner(shipper) if is_own(name) else population.shippers.carrier[shipper]
                np.add.at(self.hours, (owner, these["vehicle_type"]), these["expected_h"] * these["per_day"])

    def network(self, orders: Table) -> None:
        settings, population = self._settings, self._population
        shipper, kg = orders["shipper"], orders["weight_kg"] * orders["per_day"]
        hub = population.carriers.site[population.network.hub[population.shippers.company[shipper]]]
        for door, rule in (
            (population.shippers.site[shipper], settings.operations.network),
            (population.customers.site[orders["customer"]], settings.network.delivery),
        ):
            terminal = population.terminal(shipper, door)
            self._stops(rule, terminal, orders["per_day"], _STOP_TO_STOP_H)
            self._shuttle(rule, terminal, kg, door)
            self._shuttle(settings.network.to_hub, terminal, kg, hub)

    def drayage(self, orders: Table) -> None:
        population, rule = self._population, self._settings.drayage
        kg, ports = orders["weight_kg"] * orders["per_day"], population.ports.ravel()
        board = population.carriers.site[ports[orders["line"]]]
        self._shuttle(rule, population.shippers.carrier[orders["shipper"]], kg, board)
        self._shuttle(rule, ports[orders["line"] ^ 1], kg, population.customers.site[orders["customer"]])

    def parcels(self, per_day: np.ndarray) -> None:
        rules = self._settings.parcels
        attempts = np.bincount(self._population.households.carrier, per_day) / (1 - rules.failure_rate)
        self._stops(rules.delivery, np.arange(len(attempts)), attempts, _DOOR_TO_DOOR_H)

    def _stops(self, rule: TourType, owner: np.ndarray, stops: np.ndarray, between_h: float) -> None:
        smallest = self._settings.vehicle_types(rule)[0]
        np.add.at(self.hours[:, smallest], owner, stops * (rule.stop_minutes / 60 + between_h))

    def _shuttle(self, rule: TourType, owner: np.ndarray, kg: np.ndarray, far_site: np.ndarray) -> None:
        """Full trucks of the largest type between each owner's depot and another site."""
        population, largest = self._population, self._settings.vehicle_types(rule)[-1]
        _, one_way_h = population.sites.trips(population.carriers.site[owner], far_site)
        handling_h = 2 * self._settings.docks.minutes_per_t / 60 * kg / 1000
        np.add.at(self.hours[:, largest], owner, 2 * one_way_h * kg / self._capacity_kg[largest] + handling_h)
