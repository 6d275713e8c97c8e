"""What a tour costs, and what a shipment is expected to cost (after Shimoda, Sano and Matsumoto)."""

from typing import Any, NamedTuple

import numpy as np

from scenarios.settings import Settings
from scenarios.settings.logistics import Operation

_LOCAL_KMH = 25.0  # between the stops of an imagined tour


class Estimate(NamedTuple):
    """A shipment's part of the tour it is expected to ride on."""

    cost: np.ndarray
    hours: np.ndarray
    vehicle_type: np.ndarray


class Costs:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._vehicles = list(settings.vehicles.values())
        self._fixed = np.array([vehicle.fixed_cost_per_day for vehicle in self._vehicles])
        self._fuel_price = np.array([settings.prices.fuel[vehicle.fuel] for vehicle in self._vehicles])
        self._capacity_kg = np.array([vehicle.capacity_kg for vehicle in self._vehicles])
        # What a shipper pays today for a tonne on each scheduled service; inf if it is not running.
        self.fares = np.array([service.rate_per_t for service in settings.services.values()], float)

    def by_expressway(self, km: np.ndarray, hours: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The hours and the toll of trips that take the expressway for all but its `access_km`."""
        rules = self._settings.expressways
        fast_km = np.maximum(km - rules.access_km, 0)
        saved_h = np.maximum(hours * fast_km / np.maximum(km, 1e-9) - fast_km / rules.speed_kmh, 0)
        return hours - saved_h, fast_km * rules.toll_per_km

    def tour(
        self, vehicle_type: np.ndarray, employees: Any, hours: np.ndarray, energy: np.ndarray
    ) -> np.ndarray:
        """Driver, fixed and running cost. The wage rises with the size of the firm that owns the truck."""
        prices = self._settings.prices
        wage = prices.wage_base + prices.wage_per_log_employee * np.log(employees)
        by_time = (wage + self._fixed[vehicle_type]) * hours / prices.working_day_h
        return np.asarray(by_time + energy * self._fuel_price[vehicle_type])

    def estimate(
        self,
        operation: Operation,
        weight_kg: np.ndarray,
        shared_kg: Any,
        trip: tuple[np.ndarray, np.ndarray],
        employees: Any,
    ) -> Estimate:
        """Cost = the tour's cost × the lot ÷ the tour's load, which is the lot and `shared_kg`.

        The tour is (n₁ − 1)X₁ + (n₂ − 1)X₂ + 2X₃ km long, where X₃ is the `trip`, given as km and hours.
        The other stops fade as the lot comes to fill the truck; a lot above a truckload pays for several.
        """
        types = np.array(self._settings.vehicle_types(operation))
        wanted_kg = weight_kg + shared_kg
        vehicle_type = types[np.minimum(np.searchsorted(self._capacity_kg[types], wanted_kg), len(types) - 1)]
        load_kg = np.minimum(wanted_kg, self._capacity_kg[vehicle_type])
        share = weight_kg / load_kg
        others = np.maximum(1 - share, 0)

        first = operation.first_tour
        between_km = others * ((first.pickups - 1) * first.pickup_km + (first.drops - 1) * first.drop_km)
        km = 2 * trip[0] + between_km
        driving_h = 2 * trip[1] + between_km / _LOCAL_KMH
        stops = 2 + others * (first.pickups + first.drops - 2)
        minutes = stops * operation.stop_minutes + 2 * self._settings.docks.minutes_per_t * load_kg / 1000
        hours = driving_h + minutes / 60

        speed_kmh = km / np.maximum(driving_h, 1e-9)
        mean_load = load_kg / self._capacity_kg[vehicle_type] / 2
        energy = np.empty(len(km))
        for index in types:
            rows = vehicle_type == index
            energy[rows] = km[rows] * self._vehicles[index].energy.at(speed_kmh[rows], mean_load[rows])
        return Estimate(
            share * self.tour(vehicle_type, employees, hours, energy), share * hours, vehicle_type
        )

    def truckload_rate(self, trip: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
        """Cost per tonne in a full chartered truck of the largest type."""
        operation = self._settings.operations.hire_charter_large
        full_kg = self._capacity_kg[self._settings.vehicle_types(operation)[-1]]
        lots = np.full(len(trip[0]), full_kg)
        return np.asarray(
            self.estimate(operation, lots, 0, trip, self._settings.carriers.employees).cost * 1000 / full_kg
        )
