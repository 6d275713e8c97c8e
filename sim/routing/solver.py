"""The compiled router as the simulation calls it, without any check of its input."""

import numpy as np

from calibration.compiling import allocating, cached, compiled
from sim.routing.descent import descend
from sim.routing.neighbours import nearest
from sim.routing.plan import DEPOT, NODE, TOUR, Floats, Ints, Plan, keep, refresh
from sim.routing.rebuild import anneal, rebuild
from sim.routing.savings import join_tours

NEIGHBOURS = 24


@cached(nogil=True)
def solve(
    distance: Floats,
    duration: Floats,
    demand: Floats,
    service: Floats,
    opens: Floats,
    closes: Floats,
    capacity: float,
    start: float,
    max_duration: float,
    effort: int | None = None,
) -> tuple[Ints, Ints]:
    """Route nodes 1 to n - 1 from and to node 0; tour k is `order[bounds[k]:bounds[k + 1]]`.

    Arguments mean what they do in `route`, as C-contiguous float64 with one entry a node. A stop
    that is too heavy or too late even alone gets a tour to itself. Leaving out `effort` gives the tours
    of effort 1, and spares numba the compiling of the longer search.
    """
    size = len(demand)
    plan = Plan(distance, duration, capacity, np.zeros(size, NODE), np.zeros(size, TOUR))
    for index in range(1, size):
        node = plan.nodes[index]
        node.demand = demand[index]
        node.service = service[index]
        node.opens = opens[index]
        node.closes = closes[index]
    plan.nodes[DEPOT].leaves = start
    plan.nodes[DEPOT].latest = min(closes[DEPOT], start + max_duration)

    stops = _start_alone(plan)
    if len(stops) > 1:
        near = nearest(plan, stops, min(NEIGHBOURS, len(stops) - 1))
        join_tours(plan, stops, near)
        if len(stops) > 2:
            descend(plan, stops, near)
            rebuild(plan, stops, near)
            descend(plan, stops, near)
        if effort is not None and effort > 1 and len(stops) > 2:
            quick = _list_tours(plan)
            quick_length = _length(plan, stops)
            anneal(plan, stops, near, effort)
            descend(plan, stops, near)
            if _length(plan, stops) >= quick_length:
                return quick
    return _list_tours(plan)


@compiled
def _length(plan: Plan, stops: Ints) -> float:
    length = 0.0
    for stop in stops:
        if plan.nodes[stop].previous == DEPOT:
            length += plan.tours[plan.nodes[stop].tour].length
    return length


@allocating
def _start_alone(plan: Plan) -> Ints:
    """Give each stop a tour of its own, and return the stops for which that is feasible."""
    stops = np.empty(len(plan.nodes), np.int64)
    count = 0
    for stop in range(1, len(plan.nodes)):
        plan.tours[stop].first = stop
        plan.nodes[stop].pending = True
        keep(plan, stop)
        if refresh(plan, stop):
            stops[count] = stop
            count += 1
    return stops[:count]


@allocating
def _list_tours(plan: Plan) -> tuple[Ints, Ints]:
    order = np.empty(len(plan.nodes) - 1, np.int64)
    bounds = np.empty(len(plan.nodes), np.int64)
    listed = count = bounds[0] = 0
    for tour in range(1, len(plan.tours)):
        stop = plan.tours[tour].first
        if stop == DEPOT:
            continue
        while stop != DEPOT:
            order[listed] = stop
            listed += 1
            stop = plan.nodes[stop].next
        count += 1
        bounds[count] = listed
    return order, bounds[: count + 1]
