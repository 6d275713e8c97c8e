"""Put a wave of visits to the router, on other cores where that pays."""

from collections.abc import Callable, Iterable
from concurrent.futures import Executor, Future
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from agents.state.sites import Distances, between_zones, compact_groups, trip_km
from calibration.compiling import Shortcuts, cached, compiled
from sim.events import sample
from sim.events.plans.visits import Dispatch, Wave
from sim.events.state.legs import TourLimits, at_own_speed

_MOST_VISITS = 400  # routed at once; more are parted by area first, so that no large matrix is ever built
MANY_VISITS = 30  # fewer are not worth passing to another thread


class Routes(NamedTuple):
    """The router's answer. Route r is `order[bounds[r] : bounds[r + 1]]`, which counts the visits from 1."""

    visits: np.ndarray
    order: np.ndarray
    bounds: np.ndarray


class RouteTerms(NamedTuple):
    """All that routes depend on, beside their visits."""

    source: int  # the site where they begin
    home: int  # the site where they end
    capacity_kg: float
    leave_h: float
    limit_h: float
    thinning: float


@register_jitable  # Python calls it too
def route_terms(source: int, wave: Wave, dispatch: Dispatch) -> RouteTerms:
    """Return the terms on which a dispatch routes one of its waves."""
    return RouteTerms(
        source=source,
        home=dispatch.home,
        capacity_kg=dispatch.capacity_kg,
        leave_h=wave.leave_h,
        limit_h=wave.limit_h,
        thinning=dispatch.thinning,
    )


class _Area(NamedTuple):
    """Some neighbouring visits, and the job of routing them on another thread."""

    visits: np.ndarray
    job: Future[Routes]


class Router:
    """Routes the visits of one type of tour, on one day's roads."""

    def __init__(
        self,
        solve: Callable[..., tuple[np.ndarray, np.ndarray]],
        threads: Executor,
        fast: Shortcuts,
        distances: Distances,
        limits: TourLimits,
    ) -> None:
        self._solve = solve
        self._threads = threads
        self._fast = fast
        self._distances = distances
        self._limits = limits
        self._begun: dict[tuple[bytes, RouteTerms], list[_Area]] = {}

    def begin(self, visits: np.ndarray, terms: RouteTerms) -> None:
        """Start routing on other threads. `routes` uses the answer only if it meets the very same problem."""
        if len(visits) >= MANY_VISITS:
            self._begun[visits.tobytes(), terms] = self._submit(visits, terms)

    def routes(self, visits: np.ndarray, terms: RouteTerms) -> Iterable[Routes]:
        """Return the routes through these visits, area by area."""
        areas = None
        if len(visits) >= MANY_VISITS:
            areas = self._begun.pop((visits.tobytes(), terms), None)
        if areas is None:
            if len(visits) <= _MOST_VISITS:
                return (self._route(visits, terms),)
            areas = self._submit(visits, terms)
        # Rather than wait, this thread takes the areas that no other has begun, from the last.
        found = [
            self._route(area.visits, terms) if area.job.cancel() else area.job.result()
            for area in reversed(areas)
        ]
        return reversed(found)

    def _submit(self, visits: np.ndarray, terms: RouteTerms) -> list[_Area]:
        """Hand each area to the threads. Routing changes nothing, so their order does not matter."""
        areas = []
        for members in compact_groups(self._distances.xy_km[visits["site"]], _MOST_VISITS):
            these = visits.take(members)
            areas.append(_Area(these, self._threads.submit(self._route, these, terms)))
        return areas

    def _route(self, visits: np.ndarray, terms: RouteTerms) -> Routes:
        problem = self._fast[routing_problem](visits, self._distances, self._limits, terms)
        order, bounds = self._solve(*problem, terms.capacity_kg, terms.leave_h, terms.limit_h)
        return Routes(visits, order, bounds)


# The rows of the array that describes the far end of every leg from one site. With each quantity in a row of
# its own, the loop over the legs is vectorised.
_X_KM, _Y_KM, _EXTRA_KM, _SKIM_KM, _H_PER_KM = range(5)


@cached(nogil=True)
def routing_problem(
    visits: np.ndarray, distances: Distances, limits: TourLimits, terms: RouteTerms
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return the router's first six arguments. Tours leave node 0 at the source, and reach it at home."""
    nodes = len(visits) + 1
    room_kg = np.zeros(nodes)
    work_h = np.zeros(nodes)
    opens_h = np.zeros(nodes)
    closes_h = np.zeros(nodes)
    opens_h[0] = -1e9
    closes_h[0] = np.inf
    for node in range(1, nodes):
        visit = visits[node - 1]
        room_kg[node] = visit.room_kg
        work_h[node] = visit.work_h
        opens_h[node] = visit.opens_h
        closes_h[node] = visit.closes_h

    ends = np.empty((5, nodes))
    to_zone = np.empty(nodes, np.int64)
    for node in range(nodes):
        site = visits[node - 1].site if node else terms.home
        ends[_X_KM, node] = distances.xy_km[site, 0]
        ends[_Y_KM, node] = distances.xy_km[site, 1]
        to_zone[node] = distances.zone[site]

    km = np.empty((nodes, nodes))
    hours = np.empty((nodes, nodes))
    from_zone = -1
    for node in range(nodes):
        site = visits[node - 1].site if node else terms.source
        if distances.zone[site] != from_zone:
            from_zone = distances.zone[site]
            _look_up_zones(distances, from_zone, to_zone, ends)
        _legs_from(distances, site, ends, limits, km[node], hours[node])
        if node:
            sample.draw_calls_together(km[node], hours[node], terms.thinning)
    km[0, 0] = 0.0
    hours[0, 0] = 0.0
    return km, hours, room_kg, work_h, opens_h, closes_h


@compiled
def _look_up_zones(distances: Distances, from_zone: int, to_zone: np.ndarray, ends: np.ndarray) -> None:
    for node in range(len(to_zone)):
        extra_km, skim_km, h_per_km = between_zones(distances, distances.layer, from_zone, to_zone[node])
        ends[_EXTRA_KM, node] = extra_km
        ends[_SKIM_KM, node] = skim_km
        ends[_H_PER_KM, node] = h_per_km


@compiled
def _legs_from(
    distances: Distances, site: int, ends: np.ndarray, limits: TourLimits, km: np.ndarray, hours: np.ndarray
) -> None:
    x_km = distances.xy_km[site, 0]
    y_km = distances.xy_km[site, 1]
    for node in range(len(km)):
        east_km = x_km - ends[_X_KM, node]
        north_km = y_km - ends[_Y_KM, node]
        leg_km = trip_km(east_km, north_km, distances.detour, ends[_EXTRA_KM, node], ends[_SKIM_KM, node])
        km[node] = leg_km
        hours[node] = limits.margin * at_own_speed(leg_km, leg_km * ends[_H_PER_KM, node], limits.top_kmh)
