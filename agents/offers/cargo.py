"""What each shipper's goods ask of a truck: room, a body of their own, or certain types."""

from typing import NamedTuple

import numpy as np

from agents.state.columns import Table
from agents.state.population import Population
from agents.state.streams import Streams
from scenarios import TourType
from scenarios.policies.offers import Orders
from scenarios.settings import Settings
from scenarios.settings.demand.goods import Kind
from scenarios.settings.logistics import CHARTERS, OWN_OPERATIONS, FirstTour

LARGE_CHARTER = "hire_charter_large"  # it takes whatever no other operation can
ROUNDS = "hire_consolidated"  # the operation of goods that are collected

_FIRST_ROUND = FirstTour(pickups=15, drops=1, pickup_km=1, drop_km=0, shared_kg=7000)
_SLACK = 1 + 1e-6  # a lot that just fills a truck fits, whatever its last digits


class Carriage(NamedTuple):
    """How one operation carries some goods."""

    tour: TourType
    is_dedicated: bool = False  # its trucks take no other goods back, and leave these to no other truck
    is_collected: bool = False


class Cargo:
    """Applies the kinds of goods to shippers and trucks.

    Attributes:
        kinds: By commodity.
        has_kinds: Whether any commodity has one.
        m3_per_kg: By shipper; 0 for goods that never fill a truck before its weight limit.
    """

    def __init__(self, settings: Settings, population: Population, streams: Streams) -> None:
        self._settings = settings
        self._commodity = population.shippers.commodity
        self.kinds = [settings.kind_of(commodity) for commodity in settings.commodities.values()]
        self._has_kind = np.array([bool(commodity.kind) for commodity in settings.commodities.values()], bool)
        self.has_kinds = bool(self._has_kind.any())
        self._capacity_kg = np.array([vehicle.capacity_kg for vehicle in settings.vehicles.values()], float)
        self._volume_m3 = np.array(settings.volumes_m3)
        self._unit_kg = np.array([kind.unit_kg or 0.0 for kind in self.kinds])
        self._is_collected = np.array([kind.is_collected for kind in self.kinds], bool)
        self._types: dict[str, np.ndarray] = {}  # by operation

        # A unit load takes a truck's place whole, whatever it holds.
        density = [np.inf if kind.unit_kg else kind.density_kg_m3 or np.inf for kind in self.kinds]
        density_kg_m3 = np.array(density)[self._commodity]
        if np.isfinite(density_kg_m3).any():
            spread = np.array([kind.density_spread for kind in self.kinds])[self._commodity]
            density_kg_m3 *= np.exp(spread * streams.normal("density", population.shippers.key))
        self.m3_per_kg = (1 / density_kg_m3).astype(np.float32)

    def carriages(self, operation: str) -> list[Carriage | None]:
        """Return for each commodity how an operation carries it, or None if it does not."""
        commodities = self._settings.commodities.values()
        return [
            self._carriage(operation, kind, commodity.special_body)
            for kind, commodity in zip(self.kinds, commodities, strict=True)
        ]

    def truckload_kg(self) -> np.ndarray:
        """Return by shipper the most of its goods that one truck holds."""
        everyone = np.arange(len(self._commodity))
        largest = self._types_of(LARGE_CHARTER) | self._types_of(ROUNDS)
        return self._most_kg(everyone, largest[self._commodity])

    def can_carry(self, operation: str, orders: Orders, owned: np.ndarray | None = None) -> np.ndarray:
        """Say whether an operation has a truck that may take each order, and that holds it in one piece.

        `owned` says by order and vehicle type which trucks there are. Goods without a kind go in any truck,
        and are cut to its size.
        """
        shipper = orders["shipper"]
        commodity = self._commodity[shipper]
        types = self._types_of(operation)[commodity]
        if owned is not None:
            types &= owned
        fits = orders["weight_kg"] <= _SLACK * self._most_kg(shipper, types)
        if operation in (LARGE_CHARTER, "network"):  # these take a lot of any size that they accept
            fits = types.any(axis=1)
        elif operation == ROUNDS:
            fits |= self._is_collected[commodity]
        return np.asarray(fits | ~self._has_kind[commodity])

    def is_collected(self, orders: Orders) -> np.ndarray:
        """Say whether each order is of goods that rounds collect."""
        return np.asarray(self._is_collected[self._commodity[orders["shipper"]]])

    def of_loads(self, orders: Orders) -> Table:
        """Return the `m3_per_kg` of some orders, and whether each `is_unit`. Parcels have neither."""
        shipper = orders["shipper"]
        if not self.has_kinds or (shipper[:1] < 0).any():
            return {}
        unit_kg = self._unit_kg[self._commodity[shipper]]
        return {"m3_per_kg": self.m3_per_kg[shipper], "is_unit": orders["weight_kg"] <= unit_kg}

    def _most_kg(self, shipper: np.ndarray, types: np.ndarray) -> np.ndarray:
        """Return the most of each shipper's goods that any of its `types` holds."""
        m3_per_kg = np.maximum(self.m3_per_kg[shipper].astype(float), 1e-12)
        most_kg = np.zeros(len(shipper))
        for vehicle_type in np.flatnonzero(types.any(axis=0)):
            holds_kg = np.minimum(self._capacity_kg[vehicle_type], self._volume_m3[vehicle_type] / m3_per_kg)
            np.maximum(most_kg, holds_kg, out=most_kg, where=types[:, vehicle_type])
        return most_kg

    def _types_of(self, operation: str) -> np.ndarray:
        """Return by commodity and vehicle type whether an operation may carry the one in the other."""
        if operation not in self._types:
            types = np.zeros((len(self.kinds), len(self._capacity_kg)), bool)
            for commodity, carriage in enumerate(self.carriages(operation)):
                if carriage is not None:
                    types[commodity, self._settings.usable_types(carriage.tour)] = True
            self._types[operation] = types
        return self._types[operation]

    def _carriage(self, operation: str, kind: Kind, has_special_body: bool) -> Carriage | None:
        settings = self._settings
        tour: TourType = getattr(settings.operations, operation)
        if kind.is_collected:
            if operation != ROUNDS:
                return None
            of_round = {
                "vehicles": kind.vehicles or tour.vehicles,
                "stop_minutes": kind.round_stop_minutes,
                "first_tour": _FIRST_ROUND,
            }
            return Carriage(tour.model_copy(update=of_round), is_dedicated=True, is_collected=True)

        is_shared = operation not in (*OWN_OPERATIONS, *CHARTERS)
        if is_shared and (kind.has_special_body or kind.unit_kg):
            return None
        is_dedicated = (kind.has_special_body or has_special_body) and operation in CHARTERS

        # The large charter finds any type that a kind names, even one that it does not usually run.
        listed = tour.vehicles
        if operation == LARGE_CHARTER and kind.vehicles:
            smallest_kg = min(settings.vehicles[name].capacity_kg for name in listed)
            large = [name for name in kind.vehicles if settings.vehicles[name].capacity_kg >= smallest_kg]
            listed = large or kind.vehicles
        vehicles = [
            name
            for name in listed
            if name in (kind.vehicles or listed)
            and settings.vehicles[name].capacity_kg >= (kind.unit_kg or 0)
        ]
        if vehicles == tour.vehicles:
            return Carriage(tour, is_dedicated)
        if not vehicles or operation == "network":
            return None
        return Carriage(tour.model_copy(update={"vehicles": vehicles}), is_dedicated=True)
