"""The second half of planning, compiled: write routes of visits into the store as tours."""

from typing import Any

import numpy as np
from numba import njit

from agents.state.compiling import cached
from agents.state.sites import Distances, trip
from sim.events.records import Outcome
from sim.events.visits import TourLimits

TAKEN = -1  # in place of a waiting load that a tour has taken
_GRACE_H = 0.25  # that any tour may wait for a vehicle

Planned = tuple[int, float, float, float, float, float]  # the first fields of a `Tour`


@cached
def lay_out(
    store: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    used: tuple[int, int, int],
    waiting: tuple[np.ndarray, np.ndarray],
    visits: np.ndarray,
    routes: tuple[np.ndarray, np.ndarray],
    distances: Distances,
    planning: TourLimits,
    home: int,
    start: tuple[float, bool],
    least_kg: float,
) -> tuple[list[Planned], tuple[int, int, int]]:
    """Add a tour for each route that carries `least_kg`. Returns the tours, and the rows now used.

    `store` is its tours, stops, rides and loads, `waiting` the depot's loads and `following`, `routes` what
    the router gave, and `start` the wave's start and whether it is a long haul.
    """
    tour_rows, all_stops, all_rides, loads = store
    (row, first_stop, first_ride), (order, bounds) = used, routes
    planned = []
    for r in range(len(bounds) - 1):
        route, load_kg, count = order[bounds[r] : bounds[r + 1]], 0.0, 0
        for node in route:
            load_kg += visits[node - 1].weight_kg
            count += visits[node - 1].loads
        if load_kg < least_kg:
            continue
        rides, stops = all_rides[first_ride : first_ride + count], all_stops[first_stop:]
        fast_kg = _board(rides, loads, waiting, visits, route)
        if planning.collects:
            first_call = _open_stop(stops, 0, home)
        else:
            first_call = _collect(stops, rides, loads, distances, home)
        stops = stops[: _call(stops, rides, visits, route, first_call, home, planning.collects)]

        tour_row = tour_rows[row]
        tour_row.first_stop, tour_row.stops, tour_row.first_ride, tour_row.rides = (
            first_stop,
            len(stops),
            first_ride,
            count,
        )
        tour_row.peak_load_kg, tour_row.stop_h = load_kg, planning.stop_h
        tour_row.long_haul, tour_row.expressway = start[1], fast_kg > load_kg / 2
        hours, driving_h, slack_h = _measure(tour_row, stops, visits, route, distances, planning, start[0])
        planned.append((row, load_kg, start[0], start[0] + max(slack_h, _GRACE_H), hours, driving_h))
        row, first_stop, first_ride = row + 1, first_stop + len(stops), first_ride + count
    return planned, (row, first_stop, first_ride)


@njit
def _board(
    rides: np.ndarray,
    loads: np.ndarray,
    waiting: tuple[np.ndarray, np.ndarray],
    visits: np.ndarray,
    route: np.ndarray,
) -> float:
    """A ride for each load, in the route's order. Returns the weight that is meant for the expressway."""
    (rows, following), count, fast_kg = waiting, 0, 0.0
    for node in route:
        k = visits[node - 1].first
        for _ in range(visits[node - 1].loads):
            ride, load = rides[count], loads[rows[k]]
            ride.load, ride.shipment, ride.weight_kg, ride.moved = (
                rows[k],
                load.shipment,
                load.weight_kg,
                load.moved,
            )
            ride.outcome, ride.pickup = Outcome.ON_BOARD.value, -1
            fast_kg += load.weight_kg * load.expressway
            rows[k], k, count = TAKEN, following[k], count + 1
    return fast_kg


@njit
def _open_stop(stops: np.ndarray, k: int, site: int) -> int:
    stop = stops[k]
    stop.site, stop.arrive_h, stop.service_h, stop.done_h = site, np.nan, np.nan, np.nan
    return k + 1


@njit
def _collect(stops: np.ndarray, rides: np.ndarray, loads: np.ndarray, distances: Distances, home: int) -> int:
    """Home, then each site that holds some of the loads, always the nearest next. Returns the stops made."""
    count, site = 0, home
    while site >= 0:
        count = _open_stop(stops, count, site)
        stop, nearest, nearest_km = stops[count - 1], -1, np.inf
        for k in range(len(rides)):
            ride = rides[k]
            if ride.pickup >= 0:
                continue
            at = loads[ride.load].at
            if at == site:
                ride.pickup = count - 1
                stop.pickups += 1
                stop.moved_kg += ride.weight_kg
            elif at != nearest:
                km = trip(distances, site, at)[0]
                if km < nearest_km or nearest < 0:
                    nearest, nearest_km = at, km
        site = nearest
    return count


@njit
def _call(
    stops: np.ndarray,
    rides: np.ndarray,
    visits: np.ndarray,
    route: np.ndarray,
    count: int,
    home: int,
    collects: bool,
) -> int:
    """The route's visits, then home. Returns the stops made in all."""
    first, last = 0, count + len(route)
    for node in route:
        visit, stop = visits[node - 1], stops[count]
        for k in range(first, first + visit.loads):
            if collects:
                rides[k].pickup = count
            rides[k].drop = last if collects else count
        stop.moved_kg = visit.weight_kg
        if collects:
            stop.pickups = visit.loads
            stops[last].drops += visit.loads
            stops[last].moved_kg += visit.weight_kg
        else:
            stop.first_drop, stop.drops = first, visit.loads
        count, first = _open_stop(stops, count, visit.site), first + visit.loads
    return _open_stop(stops, count, home)


@njit
def _measure(
    tour_row: Any,
    stops: np.ndarray,
    visits: np.ndarray,
    route: np.ndarray,
    distances: Distances,
    planning: TourLimits,
    start_h: float,
) -> tuple[float, float, float]:
    """Measure the legs. Returns the planned hours, those at the wheel, and how much later it could start."""
    hours, driving_h, slack_h = 2 * tour_row.peak_load_kg * planning.handling_h_per_kg, 0.0, np.inf
    first_call = len(stops) - 1 - len(route)
    for k in range(1, len(stops)):
        stop = stops[k]
        stop.km, stop.off_peak_h = trip(distances, stops[k - 1].site, stop.site)
        fast_km = stop.km - planning.expressway_access_km
        if tour_row.expressway and fast_km > 0:
            stop.off_peak_h -= max(
                stop.off_peak_h * fast_km / stop.km - fast_km / planning.expressway_kmh, 0.0
            )
        driving_h += planning.margin * stop.off_peak_h
        hours += planning.stop_h + planning.margin * stop.off_peak_h
        if first_call <= k < len(stops) - 1:
            slack_h = min(slack_h, visits[route[k - first_call] - 1].closes_h - start_h - hours)
    return hours, driving_h, slack_h
