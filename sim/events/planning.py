"""Turn the loads waiting at a depot into tours that leave home, collect, deliver and come back.

The router orders the deliveries, and each tour first calls wherever its loads lie.
"""

from functools import partial

import numpy as np

from agents.state.sites import compact_groups
from sim.events.layout import lay_out
from sim.events.records import Tour
from sim.events.visits import TourLimits, make_waves, routing_problem
from sim.events.world import World

_MOST_VISITS = 400  # routed at once; more are parted by area first, so that no large matrix is ever built
_ALONE = np.array([1]), np.array([0, 1])  # the route through one visit


def plan(
    world: World,
    waiting: np.ndarray,
    planning: TourLimits,
    home: int,
    capacity_kg: float,
    when: tuple[float, bool, float],
) -> list[Tour]:
    """`when` is the time, whether long hauls may leave, and the least that a tour must carry. In `waiting`,
    the loads that leave become `TAKEN`."""
    store, distances, (now_h, long_hauls, least_kg) = world.store, world.distances, when
    all_visits, following, source, waves = make_waves(
        store.loads, waiting, distances, world.opening_hours, planning, home, capacity_kg, now_h, long_hauls
    )
    store.reserve(len(all_visits), 3 * len(all_visits) + len(waiting), len(waiting))
    arrays, tours = (store.tour_rows, store.stops, store.rides, store.loads), []
    for first, end, start_h, leave_h, limit_h, long_haul in waves:
        areas = [all_visits[first:end]]
        if end - first > _MOST_VISITS:
            areas = [
                areas[0][rows] for rows in compact_groups(distances.xy_km[areas[0]["site"]], _MOST_VISITS)
            ]
        route = partial(_route, world, source, home, planning.margin, (capacity_kg, leave_h, limit_h))
        # Routing changes nothing, so areas can share the cores whatever their order.
        all_routes = list(world.threads.map(route, areas)) if len(areas) > 1 else [route(areas[0])]
        for visits, routes in zip(areas, all_routes, strict=True):
            start = start_h, long_haul
            planned, store.used = lay_out(
                arrays,
                store.used,
                (waiting, following),
                visits,
                routes,
                distances,
                planning,
                home,
                start,
                least_kg,
            )
            tours += [Tour(*fields) for fields in planned]
    return tours


def _route(
    world: World,
    source: int,
    home: int,
    margin: float,
    limits: tuple[float, float, float],
    visits: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    if len(visits) == 1:
        return _ALONE
    return world.solve(*routing_problem(visits, world.distances, source, home, margin), *limits)
