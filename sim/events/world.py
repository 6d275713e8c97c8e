"""What every depot, fleet and tour shares."""

from concurrent.futures import ThreadPoolExecutor
from itertools import count

import numpy as np
from loky import cpu_count
from scipy.special import ndtri

from agents.carriers.ownership import Ownership
from agents.offers.costs import Costs
from agents.shippers.receivers import Receivers
from agents.state.compiling import Shortcuts
from agents.state.population import Population
from sim.events.on_road.driving import DayPaths
from sim.events.on_road.handover import STAGE, pass_on
from sim.events.on_road.journey import Conditions
from sim.events.plans.layout import STOP_FACTORS
from sim.events.state.clock import Clock, Traffic, midnight_before
from sim.events.state.records import LIMITS, Chain, Handler, Tour, as_loads
from sim.events.state.store import Store, grown
from sim.routing.choice import solver_for


class World:
    """Attributes:
    handlers: Every depot and line that has been needed, by number.
    planned, under_way: Dicts that serve as ordered sets. The order of a set of objects would differ from
        run to run.
    """

    def __init__(self, population: Population, costs: Costs, owners: Ownership, receivers: Receivers) -> None:
        settings = self.settings = costs.settings
        self.costs, self.owners, self.sites, self._receivers = costs, owners, population.sites, receivers
        start_h = 24.0 * (settings.first_day - 1)
        self.env, self.store = Clock(start_h), Store()
        self.fast = Shortcuts()
        self.solve = solver_for(settings.routing.router, settings.routing.effort)
        self.threads = ThreadPoolExecutor(min(max(cpu_count() - 1, 1), 4))  # one core is for the events
        self.capacity_kg = [float(vehicle.capacity_kg) for vehicle in settings.vehicles.values()]
        self.batteries = [(v.range_km or np.inf, float(v.charging_h)) for v in settings.vehicles.values()]
        # Quantiles of a lognormal with a mean of 1.
        factors = np.exp(settings.docks.stop_spread * ndtri((np.arange(STOP_FACTORS) + 0.5) / STOP_FACTORS))
        self.stop_factors = factors / factors.mean()
        self.handlers: list[Handler] = []
        self.planned: dict[Tour, None] = {}
        self.under_way: dict[Tour, None] = {}
        self.finished: list[Tour] = []
        self._stages, self._stages_used = np.zeros(0, STAGE), 0
        self._first_stage: dict[Chain, int] = {}
        self._tour_ids = count(1)
        self._traffic = Traffic.of(settings)
        docks = np.flatnonzero(self.sites.bays)
        bays, self._first_bay = self.sites.bays[docks], np.zeros(len(self.sites.bays), np.int32)
        self._first_bay[docks] = np.cumsum(bays) - bays  # the homes' part is never written to, or taken
        self._bay_free_h = np.full(int(bays.sum()), start_h)

    def begin_day(self) -> None:
        settings, rules, family = self.settings, self.costs.rules, self.costs.family
        self.fast.clear()
        self.opening_hours = self._receivers.hours
        limits = [tuple(getattr(drivers, name) for name in LIMITS.names or ()) for drivers in rules.drivers]
        self.conditions = Conditions(
            self.opening_hours,
            self.sites.bays,
            self._first_bay,
            self._bay_free_h,
            np.array(limits, LIMITS),
            self._traffic,
            DayPaths.of(rules, self.sites.distances),
            settings.docks.minutes_per_t / 60 / 1000,
            settings.parcels.max_attempts,
        )
        self.charges = [self._charges(use) for use in range(len(rules.drivers))]
        banned = np.asarray(rules.banned.any(axis=1))
        self.has_bans, self.scarce = (
            bool(banned.any()),
            sum(1 << k for k in np.flatnonzero(banned[family] & ~banned).tolist()),
        )

    def begin(self, tour: Tour) -> None:
        tour.id, tour.start_h = next(self._tour_ids), self.env.now
        self.planned.pop(tour, None)
        self.under_way[tour] = None

    def finish(self, tour: Tour) -> None:
        tour.end_h = self.env.now
        del self.under_way[tour]
        self.finished.append(tour)

    def register(self, onward: Chain) -> int:
        """The number of the first of these stages, which a load keeps as its `next_stage`."""
        if onward not in self._first_stage:
            first = self._first_stage[onward] = self._stages_used
            self._stages_used += len(onward)
            self._stages = grown(self._stages, first, self._stages_used)
            for row, (handler, site) in enumerate(onward, first):
                self._stages[row] = self.handlers[handler].handling_h, handler, site
        return self._first_stage[onward]

    def hand_over(self, tour: Tour, now_h: float) -> None:
        """Pass on what was just unloaded. Loads that have come home undelivered wait for another day."""
        store, again_h = self.store, max(now_h, midnight_before(tour.start_h) + 24)
        arrays = store.tours, store.stops, store.rides, store.loads
        rows, kg, runs = self.fast[pass_on](arrays, self._stages, tour.row, now_h, again_h)
        loads, weight_kg, first = as_loads(rows), kg.tolist(), 0
        for handler, ready_h, end in runs:
            self.handlers[handler].accept(loads[first:end], [ready_h] * (end - first), weight_kg[first:end])
            first = end

    def _charges(self, use: int) -> tuple[np.ndarray, np.ndarray]:
        """By vehicle type and zone: the toll on a km there, and what it costs to come in."""
        charges, toll_per_km = self.costs.road_charges, self.costs.rules.toll_per_km[use]
        if not toll_per_km.any() and not charges.cordons:
            return np.empty((0, 0)), np.empty((0, 0))
        per_entry = np.zeros(toll_per_km.shape)
        for inside, price, (from_h, until_h) in charges.cordons:
            working_share = max(min(until_h, 18) - max(from_h, 6), 0) / 12
            per_entry += working_share * np.outer(price[use], inside)
        return toll_per_km.copy(), per_entry
