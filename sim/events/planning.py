"""Turn the loads waiting at a depot into tours that leave home, collect, deliver and come back.

The router orders the deliveries, and each tour first calls wherever its loads lie.
"""

from bisect import bisect_left
from collections.abc import Iterable
from concurrent.futures import Future
from itertools import starmap

import numpy as np

from agents.offers.expectations import StageType
from agents.state.sites import compact_groups
from sim.events.plans.layout import lay_out
from sim.events.plans.pricing import Prices
from sim.events.plans.visits import Dispatch, TourLimits, make_waves, routing_problem
from sim.events.state.records import Loads, Tour
from sim.events.world import World

_MOST_VISITS = 400  # routed at once; more are parted by area first, so that no large matrix is ever built
_MANY_VISITS = 30  # fewer are not worth passing to another thread
_ALONE = np.array([1]), np.array([0, 1])  # the route through one visit
_USUAL_KM, _USUAL_H, _USUAL_KMH = 100.0, 5.0, 40.0  # the tour on which sizes of truck are compared
_LEAST_WAIT_H = 2.0  # for a vehicle, even where nothing is promised but to leave at once

Routed = tuple[np.ndarray, np.ndarray, np.ndarray]  # visits, and the order and bounds of their routes
_Area = tuple[np.ndarray, Future[Routed]]  # its visits, and the job of routing them
_Terms = tuple[int, int, float, float, float, float]  # all else that routes depend on; `_route` names them


class Planner:
    """Plans for all the depots of one stage type."""

    def __init__(self, world: World, number: int, kind: StageType, thinning: float) -> None:
        """Each load in a queue stands for `thinning` times its expansion; 0 if a sample takes whole
        queues."""
        self.world, self.number, self.kind, self.thinning = world, number, kind, thinning
        self.first_h = 24.0 * (world.settings.first_day - 1)
        self._types = np.array(world.settings.usable_types(kind.tour), np.int64)
        self.begin_day()

    def begin_day(self) -> None:
        world, tour, costs = self.world, self.kind.tour, self.world.costs
        drivers, expressways = costs.rules.drivers[self.kind.use], world.settings.expressways
        self.distances = world.sites.distances_for(self.kind.use, world.settings.vehicle_types(tour)[0])
        self.limits = TourLimits(
            collects=self.kind.collects,
            stop_h=tour.stop_minutes / 60,
            tour_h=float(min(drivers.tour_h, drivers.duty_h)),
            margin=float(drivers.planning_margin),
            promise_h=float(tour.promise_h),
            handling_h_per_kg=world.conditions.handling_h_per_kg,
            top_kmh=float(world.settings.top_speed_kmh(tour)),
            expressway_kmh=float(expressways.speed_kmh),
            expressway_access_km=float(expressways.access_km),
        )
        self.prices = Prices(
            self._types, costs.rates[self.kind.use], *world.charges[self.kind.use], costs.barred, world.scarce
        )
        self.most_wait_h = min(self.limits.tour_h, max(tour.promise_h, _LEAST_WAIT_H))
        self._capacities: dict[tuple[int, int], list[float]] = {}
        self._ahead: dict[tuple[bytes, _Terms], list[_Area]] = {}

    def capacity_kg(self, barred: int, usual_types: int, heaviest_kg: float) -> float:
        """A carrier plans for the best truck that it could get, and a shipper for the best that it has."""
        if (known := self._capacities.get((barred, usual_types))) is None:
            sizes, owned = self._sizes_kg(barred, -1), self._sizes_kg(0, usual_types)
            known = [_first_enough(sizes, owned[-1])] if owned else sizes
            self._capacities[barred, usual_types] = known
        return known[0] if len(known) == 1 else _first_enough(known, heaviest_kg)

    def _sizes_kg(self, barred: int, among: int) -> list[float]:
        """The sizes that are not barred and have a bit `among` those given, up to the one that moves a kg
        most cheaply."""
        world, use = self.world, self.kind.use
        types = np.array([k for k in self._types.tolist() if (among & ~barred) >> k & 1], np.int64)
        rates, tolls = self.prices.rates[types], self.prices.toll_per_km
        wage = world.costs.wage(world.settings.carriers.employees)
        energy = _USUAL_KM * rates["when_full"][:, int(_USUAL_KMH)]
        cost = world.costs.tours(use, types, wage, _USUAL_H, _USUAL_KM, energy)
        cost += _USUAL_KM * tolls.min(axis=1)[types] if tolls.size else 0
        sizes = rates["capacity_kg"]
        best_kg = sizes[(cost / sizes).argmin()] if len(types) else 0
        return sorted(set(sizes[sizes <= best_kg].tolist()))

    def plan(self, waiting: Loads, dispatch: Dispatch) -> list[Tour]:
        """In `waiting`, the loads that leave become `TAKEN`."""
        world, store, distances = self.world, self.world.store, self.distances
        all_visits, following, source, waves = world.fast[make_waves](
            store.loads, waiting, distances, world.opening_hours, self.limits, dispatch
        )
        if not waves:
            return []
        store.reserve(len(all_visits), 3 * len(all_visits) + len(waiting), len(waiting))
        arrays = store.tours, store.stops, store.rides, store.loads
        tours: list[Tour] = []
        for first, end, start_h, leave_h, limit_h, long_haul in waves:
            visits = all_visits[first:end]
            terms = source, dispatch.home, dispatch.thinning, dispatch.capacity_kg, leave_h, limit_h
            for routed in self._routes(visits, terms) if end - first > 1 else [(visits, *_ALONE)]:
                planned, store.used = world.fast[lay_out](
                    arrays,
                    store.used,
                    (waiting, following),
                    routed,
                    distances,
                    self.limits,
                    self.prices,
                    world.stop_factors,
                    dispatch,
                    start_h,
                    long_haul,
                )
                tours += starmap(Tour, planned)
        return tours

    def route_ahead(self, waiting: Loads, dispatch: Dispatch) -> None:
        """Begin routing on other threads. `plan` uses the routes only if it meets the very same problem."""
        world = self.world
        visits, _, source, waves = world.fast[make_waves](
            world.store.loads, waiting, self.distances, world.opening_hours, self.limits, dispatch
        )
        for first, end, _, leave_h, limit_h, _ in waves:
            if end - first >= _MANY_VISITS:
                wave = visits[first:end]
                terms = source, dispatch.home, dispatch.thinning, dispatch.capacity_kg, leave_h, limit_h
                self._ahead[wave.tobytes(), terms] = self._begin(wave, terms)

    def _routes(self, visits: np.ndarray, terms: _Terms) -> Iterable[Routed]:
        begun = self._ahead.pop((visits.tobytes(), terms), None) if len(visits) >= _MANY_VISITS else None
        if begun is None and len(visits) <= _MOST_VISITS:
            return (self._route(visits, terms),)
        # Rather than wait, this thread takes the areas that no other has begun, from the last.
        areas = reversed(begun or self._begin(visits, terms))
        routed = [self._route(rows, terms) if job.cancel() else job.result() for rows, job in areas]
        return reversed(routed)

    def _begin(self, visits: np.ndarray, terms: _Terms) -> list[_Area]:
        """Routing changes nothing, so areas can share the cores whatever their order."""
        areas = map(visits.take, compact_groups(self.distances.xy_km[visits["site"]], _MOST_VISITS))
        return [(rows, self.world.threads.submit(self._route, rows, terms)) for rows in areas]

    def _route(self, visits: np.ndarray, terms: _Terms) -> Routed:
        source, home, thinning, capacity_kg, leave_h, limit_h = terms
        problem = self.world.fast[routing_problem](
            visits, self.distances, self.limits, source, home, thinning
        )
        return visits, *self.world.solve(*problem, capacity_kg, leave_h, limit_h)


def _first_enough(sizes: list[float], wanted_kg: float) -> float:
    """Or else the largest; 0 if there is none."""
    return sizes[min(bisect_left(sizes, wanted_kg), len(sizes) - 1)] if sizes else 0.0
