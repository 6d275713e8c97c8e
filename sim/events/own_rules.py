"""Dispatch for an owner whose class overrides `choose_departure` or `choose_truck`.

For all others, compiled code makes the same two decisions without a call to Python.
"""

import numpy as np

from sim.events.planning import Planner
from sim.events.plans.pricing import truck_costs
from sim.events.state.records import Tour
from sim.events.world import World

_MOST_RANKED = 10


class OwnRules:
    def __init__(self, world: World, wage: list[float]) -> None:
        self._world, self._wage, self._names = world, wage, np.array(list(world.settings.vehicles))

    def lets_leave(self, tour: Tour, planner: Planner, is_full: bool) -> bool:
        """Put both decisions to the owner. A full truck has nothing to gain by waiting."""
        head = self._world.store.tours[[tour.row]]
        facts = {name: head[name] for name in ("km", "cost", "waiting_cost")}
        facts |= {
            "load_kg": head["peak_load_kg"],
            "saving": head["saving"] * (not is_full),
            "due": np.array([tour.due]),
        }
        if not self._world.owners.decide("choose_departure", tour.owner, facts)[0]:
            return False
        self._rank_trucks(tour, planner)
        return True

    def _rank_trucks(self, tour: Tour, planner: Planner) -> None:
        world, prices = self._world, planner.prices
        stops = world.store.stops_of(tour)
        costs = truck_costs(
            world.store.tours, tour.row, stops, world.sites.zone, prices, self._wage[tour.owner]
        )
        possible = np.isfinite(costs[:, 0])
        types, costs = prices.types[possible], costs[possible]
        trucks = {
            "vehicle_type": self._names[types],
            "capacity_kg": prices.rates["capacity_kg"][types],
            "fixed_per_day": prices.rates["fixed_per_day"][types],
            "cost": costs[:, 0],
            "running_cost": costs[:, 1],
            "usual": world.owners.usual_types[tour.owner] >> types & 1 == 1,
            "scarce": prices.scarce >> types & 1 == 1,
        }
        ranked = types[np.atleast_1d(world.owners.decide("choose_truck", tour.owner, trucks))][
            :_MOST_RANKED
        ].tolist()
        if not ranked:
            raise ValueError("choose_truck chose no truck; return at least one row")
        tour.ranking = sum(k + 1 << 6 * place for place, k in enumerate(ranked))
        tour.size = tour.size if tour.size in ranked else ranked[0]
