"""Turn the loads waiting at a depot into tours that leave home, collect, deliver and come back.

The loads are bundled into `visits`, the router orders these into `routes`, and each route's `layout` first
calls wherever its loads lie. The owner's `decisions` then say whether the tour leaves, and in which truck.
"""

from collections.abc import Iterable
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from agents.carriers.usual_work import UsualCharges
from agents.offers.costs import Costs
from agents.offers.expectations import StageType
from agents.shippers.receivers import Receivers
from agents.state.population import Population
from calibration.compiling import Shortcuts
from sim.events.plans.kernel_tables import KernelTables
from sim.events.plans.layout import STOP_FACTORS, Queue, TourTerms, close_up, lay_out
from sim.events.plans.pricing import TourPrices
from sim.events.plans.routes import MANY_VISITS, Router, Routes, route_terms
from sim.events.plans.short_queues import MOST_STOPS_A_LOAD, NO_ROOM, plan_short_queue
from sim.events.plans.sizes import TruckSizes
from sim.events.plans.visits import Dispatch, Wave, make_waves
from sim.events.sample import Thinning
from sim.events.state.legs import TourLimits
from sim.events.state.records import Loads
from sim.events.state.store import Store
from sim.events.state.tours import Tour
from sim.routing import solver
from sim.routing.choice import solver_for

_LEAST_WAIT_H = 2.0  # for a vehicle, even where nothing is promised but to leave at once
# The route through a single visit.
_ONLY_ORDER = np.array([1])
_ONLY_BOUNDS = np.array([0, 1])


class PlanningTools(NamedTuple):
    """What all planners work with."""

    store: Store
    population: Population
    costs: Costs
    receivers: Receivers
    usual_types: np.ndarray  # by owner and vehicle type; the owners renew it each night
    usual_charges: UsualCharges
    kernels: KernelTables
    threads: Executor
    fast: Shortcuts


class Planner:
    """Plans for all the depots of one type of stage.

    Attributes:
        number, stage: The type of stage, by its position among all and in full.
        distances, limits, prices, sizes: What holds today for its tours.
        has_bans: Whether any vehicle type is banned anywhere today.
        most_wait_h: The longest that one of its tours waits for a vehicle.
    """

    def __init__(self, tools: PlanningTools, number: int, stage: StageType) -> None:
        settings = tools.costs.settings
        self.number = number
        self.stage = stage
        self.thinning = Thinning(settings, tools.population, stage)
        self._tools = tools
        self._types = np.array(settings.usable_types(stage.tour), np.int64)
        self._stop_factors = _lognormal_quantiles(settings.docks.stop_spread)
        self.begin_day()

    def begin_day(self) -> None:
        """Take in the day's roads, prices and rules."""
        tools = self._tools
        costs = tools.costs
        settings = costs.settings
        sites = tools.population.sites
        tour = self.stage.tour
        use = self.stage.use
        drivers = costs.rules.drivers[use]
        self.distances = sites.distances_for(use, settings.vehicle_types(tour)[0])
        self.limits = TourLimits(
            collects=self.stage.collects,
            stop_h=tools.kernels.usual_stop_h(tour, use),
            tour_h=float(min(drivers.tour_h, drivers.duty_h)),
            margin=float(drivers.planning_margin),
            promise_h=float(tour.promise_h),
            handling_h_per_kg=settings.docks.minutes_per_t / 60 / 1000,
            top_kmh=float(settings.top_speed_kmh(tour)),
            expressway_kmh=float(settings.expressways.speed_kmh),
            expressway_access_km=float(settings.expressways.access_km),
        )
        banned_somewhere = np.asarray(costs.rules.banned_by_place.any(axis=1))
        self.has_bans = costs.rules.has_bans
        self.prices = TourPrices(
            types=np.array(tools.kernels.usable_types(tour), np.int64),
            rates=costs.rates[use],
            usual_types=tools.usual_types,
            charges=costs.tariff.expected.by_time(use, costs.rules.day),
            daily=costs.tariff.daily(tools.population),
            zone=sites.zone,
            place=sites.places(costs.rules),
            banned=costs.rules.banned_by_place if self.has_bans else np.zeros((0, 0), bool),
            scarce=banned_somewhere[costs.family] & ~banned_somewhere,
        )
        self.sizes = TruckSizes(
            costs, use, self._types, tools.usual_types, tools.usual_charges.in_region[use]
        )
        self._today = TourTerms(
            distances=self.distances,
            limits=self.limits,
            prices=self.prices,
            stop_factors=self._stop_factors,
            kernels=tools.kernels.for_tours(tour, use, costs.rules.day),
            hours=tools.receivers.hours,
        )
        self.most_wait_h = min(self.limits.tour_h, max(tour.promise_h, _LEAST_WAIT_H))
        solve = solver_for(settings.routing.router, settings.routing.effort)
        self._has_usual_router = solve is solver.solve
        self._router = Router(solve, tools.threads, tools.fast, self.distances, self.limits)

    def plan(self, waiting: Loads, dispatch: Dispatch) -> list[Tour]:
        """Make the tours that are to leave. Their loads are taken out of `waiting`."""
        if len(waiting) < MANY_VISITS and self._has_usual_router:
            return self._plan_short_queue(waiting, dispatch)
        visits, following, source, waves = self._make_waves(waiting, dispatch)
        if not waves:
            return []
        store = self._tools.store
        store.reserve(tours=len(visits), stops=3 * len(visits) + len(waiting), rides=len(waiting))
        queue = Queue(waiting, following)
        tours = []
        for plain_wave in waves:
            wave = Wave(*plain_wave)
            for routes in self._routes(visits[wave.first : wave.end], source, wave, dispatch):
                first_row, end_row = self._tools.fast[lay_out](
                    store.rows, queue, routes, wave, dispatch, self._today
                )
                tours += store.tours_in(first_row, end_row)
        del waiting[self._tools.fast[close_up](waiting) :]
        return tours

    def _plan_short_queue(self, waiting: Loads, dispatch: Dispatch) -> list[Tour]:
        tools = self._tools
        store = tools.store
        first_row, end_row, left = tools.fast[plan_short_queue](store.rows, waiting, dispatch, self._today)
        if left == NO_ROOM:
            store.reserve(tours=len(waiting), stops=MOST_STOPS_A_LOAD * len(waiting), rides=len(waiting))
            return self._plan_short_queue(waiting, dispatch)
        del waiting[left:]
        return store.tours_in(first_row, end_row)

    def _routes(self, visits: np.ndarray, source: int, wave: Wave, dispatch: Dispatch) -> Iterable[Routes]:
        if len(visits) == 1:  # as half of all waves are
            return (Routes(visits, _ONLY_ORDER, _ONLY_BOUNDS),)
        return self._router.routes(visits, route_terms(source, wave, dispatch))

    def route_ahead(self, waiting: Loads, dispatch: Dispatch) -> None:
        """Let other cores start on the routes that `plan` would need for these loads."""
        visits, _, source, waves = self._make_waves(waiting, dispatch)
        for wave in map(Wave._make, waves):
            self._router.begin(visits[wave.first : wave.end], route_terms(source, wave, dispatch))

    def _make_waves(self, waiting: Loads, dispatch: Dispatch) -> tuple[np.ndarray, np.ndarray, int, list]:
        tools = self._tools
        loads = tools.store.rows.loads
        hours = tools.receivers.hours
        return tools.fast[make_waves](loads, waiting, self.distances, hours, self.limits, dispatch)


def _lognormal_quantiles(spread: float) -> np.ndarray:
    """Return evenly spaced quantiles of a lognormal factor with a mean of 1."""
    factors = np.exp(spread * ndtri((np.arange(STOP_FACTORS) + 0.5) / STOP_FACTORS))
    return np.asarray(factors / factors.mean())
