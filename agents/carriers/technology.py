"""Which of several types of one size, such as a diesel truck and its electric twin, an owner prefers."""

import numpy as np

from agents.offers.costs import Costs
from agents.state.columns import Table
from agents.state.population import Population
from scenarios.settings import Settings

_FIRST_KM, _FIRST_H = 100.0, 3.0  # the working day that an owner imagines before it has seen one
_MEAN_LOAD = 0.3


class Technology:
    """A family is a type and those that replace it. `taste`, by owner, multiplies what a replacement costs to
    own above the original, so that not everyone changes at the same price."""

    def __init__(self, settings: Settings, population: Population, costs: Costs, taste: np.ndarray) -> None:
        self._settings, self._population, self._costs, self._taste = settings, population, costs, taste
        names, self._vehicles = list(settings.vehicles), list(settings.vehicles.values())
        self._family = np.array([names.index(v.replaces or name) for name, v in settings.vehicles.items()])
        self.replaces_another = self._family != np.arange(len(names))
        self.plain_per_day = costs.untaxed_per_day[self._family]
        # Sums over each owner's vehicle-days, by family.
        first = {"days": 1.0, "km": _FIRST_KM, "driving_h": _FIRST_H, "entries": 0.0}
        self._work = {
            name: np.full(population.fleet.shape, value, np.float32) for name, value in first.items()
        }
        self._per_day = np.zeros(population.fleet.shape, np.float32)

    def observe(self, tours: Table) -> None:
        """Note a day's truck tours."""
        days = np.zeros(len(tours["km"]))
        days[np.unique(tours["vehicle_id"], return_index=True)[1]] = 1
        days = np.maximum(days, np.floor((tours["end_h"] - tours["start_h"]) / 24 + 0.5))
        for name, sums in self._work.items():
            np.add.at(
                sums, (tours["owner"], self._family[tours["vehicle_type"]]), np.float32(tours.get(name, days))
            )

    def cheapest(self) -> np.ndarray:
        """For each owner and type, the cheapest type of its family at today's prices."""
        for k in range(len(self._family)):
            self._per_day[:, k] = self._cost_per_day(k)
        best = np.empty(self._per_day.shape, np.int8)
        for k, family in enumerate(self._family):
            members = np.array(sorted(np.flatnonzero(self._family == family), key=lambda m: m != family))
            best[:, k] = members[self._per_day[:, members].argmin(axis=1)]
        return best

    def best_of(self, owner: int, types: list[int]) -> int:
        alike = [k for k in types if self._family[k] == self._family[types[0]]]
        return min(alike, key=self._per_day[owner].item)

    def _cost_per_day(self, k: int) -> np.ndarray:
        """Of doing the owner's usual day with this type, less the wage that any type would cost."""
        costs, vehicle, population = self._costs, self._vehicles[k], self._population
        work = {name: sums[:, self._family[k]].astype(float) for name, sums in self._work.items()}
        use, zone, km = population.uses, population.sites.zone[population.homes()], work["km"] / work["days"]
        premium = costs.untaxed_per_day[k] - self.plain_per_day[k]
        energy = km * vehicle.energy.at(work["km"] / work["driving_h"], _MEAN_LOAD)
        cost = costs.fixed_per_day[use, k] + (self._taste - 1) * premium + energy * costs.energy_price[use, k]
        if vehicle.range_km:
            charging_h = np.maximum(km / vehicle.range_km - 1, 0) * vehicle.charging_h
            wage = costs.wage(population.employees(self._settings.carriers.employees))
            cost += charging_h * wage / self._settings.prices.working_day_h
        cost += costs.road_charges.tolls(use, k, (zone, zone), km)
        if cordons := costs.road_charges.cordons:
            cost += work["entries"] / work["days"] * np.mean([c.per_entry for c in cordons], axis=0)[use, k]
        return np.where(costs.rules.banned[k, zone], np.inf, cost)
