"""What a tour costs, and what a shipment is expected to cost (after Shimoda, Sano and Matsumoto)."""

from typing import Any, NamedTuple

import numpy as np

from agents.offers.charges import RoadCharges
from scenarios import Rules, Scenario
from scenarios.policies.rules import FOR_HIRE
from scenarios.settings.logistics import Operation

_LOCAL_KMH = 25.0  # between the stops of an imagined tour


class Estimate(NamedTuple):
    """A shipment's part of the tour it is expected to ride on."""

    cost: np.ndarray
    hours: np.ndarray
    vehicle_type: np.ndarray


class Trip(NamedTuple):
    """One way, from shipper to receiver. Without `zones`, local charges and bans are left out."""

    km: np.ndarray
    hours: np.ndarray
    zones: tuple[np.ndarray, np.ndarray] | None = None


class Costs:
    """Today's prices. A `use` is `OWN_ACCOUNT` or `FOR_HIRE`, as in `Rules`."""

    def __init__(self, scenario: Scenario, rules: Rules) -> None:
        self._scenario, self._settings = scenario, scenario.settings
        self._vehicles = list(self._settings.vehicles.values())
        self._capacity_kg = np.array([vehicle.capacity_kg for vehicle in self._vehicles])
        self.untaxed_per_day = np.array([vehicle.fixed_cost_per_day for vehicle in self._vehicles])
        self.begin_day(rules)

    def begin_day(self, rules: Rules) -> None:
        self.rules, self.road_charges = rules, RoadCharges(self._scenario, rules)
        # By use and vehicle type:
        self.fixed_per_day = self.untaxed_per_day + rules.tax_per_year / self._settings.prices.working_days
        self.energy_price = rules.fuel_price + rules.fuel_charge
        # What a shipper pays for a tonne on each scheduled service; inf if it is not running.
        rates = np.array([service.rate_per_t for service in self._settings.services.values()], float)
        self.fares = np.where(rules.running, rates + rules.fare_charge, np.inf)

    def by_expressway(self, km: np.ndarray, hours: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The hours and the toll of trips that take the expressway for all but its `access_km`."""
        rules = self._settings.expressways
        fast_km = np.maximum(km - rules.access_km, 0)
        saved_h = np.maximum(hours * fast_km / np.maximum(km, 1e-9) - fast_km / rules.speed_kmh, 0)
        return hours - saved_h, fast_km * rules.toll_per_km

    def wage(self, employees: Any) -> np.ndarray:
        """A driver's, for a day. It rises with the size of the firm that owns the truck."""
        prices = self._settings.prices
        return np.asarray(prices.wage_base + prices.wage_per_log_employee * np.log(employees))

    def tour(
        self, use: Any, vehicle_type: np.ndarray, employees: Any, hours: np.ndarray, energy: np.ndarray
    ) -> np.ndarray:
        """Driver, fixed and running cost."""
        per_day = self.wage(employees) + self.fixed_per_day[use, vehicle_type]
        by_time = per_day * hours / self._settings.prices.working_day_h
        return np.asarray(by_time + energy * self.energy_price[use, vehicle_type])

    def estimate(
        self,
        operation: Operation,
        use: int,
        weight_kg: np.ndarray,
        shared_kg: Any,
        trip: Trip,
        employees: Any,
    ) -> Estimate:
        """Cost = the tour's cost × the lot ÷ the tour's load, which is the lot and `shared_kg`.

        The tour is (n₁ − 1)X₁ + (n₂ − 1)X₂ + 2X₃ km long, where X₃ is the `trip`.
        The other stops fade as the lot comes to fill the truck; a lot above a truckload pays for several.
        """
        wanted_kg = weight_kg + shared_kg
        vehicle_type = self._vehicle_for(operation, wanted_kg, trip)
        load_kg = np.minimum(wanted_kg, self._capacity_kg[vehicle_type])
        share = weight_kg / load_kg
        others = np.maximum(1 - share, 0)

        first = operation.first_tour
        between_km = others * ((first.pickups - 1) * first.pickup_km + (first.drops - 1) * first.drop_km)
        km = 2 * trip.km + between_km
        driving_h = 2 * trip.hours + between_km / _LOCAL_KMH
        stops = 2 + others * (first.pickups + first.drops - 2)
        minutes = stops * operation.stop_minutes + 2 * self._settings.docks.minutes_per_t * load_kg / 1000
        hours = driving_h + minutes / 60

        speed_kmh = km / np.maximum(driving_h, 1e-9)
        mean_load = load_kg / self._capacity_kg[vehicle_type] / 2
        energy = np.empty(len(km))
        for index in np.flatnonzero(np.bincount(vehicle_type)):
            rows, vehicle = vehicle_type == index, self._vehicles[index]
            energy[rows] = km[rows] * vehicle.energy.at(speed_kmh[rows], mean_load[rows])
            if vehicle.range_km:
                hours[rows] += km[rows] // vehicle.range_km * vehicle.charging_h
        cost = self.tour(use, vehicle_type, employees, hours, energy)
        if self.road_charges.any:
            on_the_road = operation.open_h, operation.open_h + self._settings.drivers.tour_h
            cost += self.road_charges.expected(use, vehicle_type, trip.zones, km, on_the_road)
        return Estimate(share * cost, share * hours, vehicle_type)

    def truckload_rate(self, trip: tuple[Any, ...]) -> np.ndarray:
        """Cost per tonne in a full chartered truck of the largest type. `trip` has the fields of a `Trip`."""
        operation, employees = self._settings.operations.hire_charter_large, self._settings.carriers.employees
        full_kg = self._capacity_kg[self._settings.vehicle_types(operation)[-1]]
        lots = np.full(len(trip[0]), full_kg)
        return np.asarray(
            self.estimate(operation, FOR_HIRE, lots, 0, Trip(*trip), employees).cost * 1000 / full_kg
        )

    def _vehicle_for(self, operation: Operation, wanted_kg: np.ndarray, trip: Trip) -> np.ndarray:
        """The smallest type that holds the load and may stop at both ends, or else the largest that may."""
        types, banned = np.array(self._settings.vehicle_types(operation)), self.rules.banned
        listed = types[np.minimum(np.searchsorted(self._capacity_kg[types], wanted_kg), len(types) - 1)]
        if not (trip.zones and banned.any()):
            return np.asarray(listed)
        chosen, enough_kg = np.full(len(listed), -1), wanted_kg
        for k in reversed(self._settings.usable_types(operation)):
            allowed = ~(banned[k, trip.zones[0]] | banned[k, trip.zones[1]])
            enough_kg = np.where(
                allowed & (chosen < 0), np.minimum(enough_kg, self._capacity_kg[k]), enough_kg
            )
            chosen[allowed & (self._capacity_kg[k] >= enough_kg)] = k
        return np.where(chosen < 0, listed, chosen)
