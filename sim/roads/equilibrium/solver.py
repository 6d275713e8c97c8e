"""Improve the bushes and level their costs in turn, until the relative gap is small enough."""

from typing import NamedTuple

import numpy as np

from sim.roads.equilibrium.bushes import Demand, cheapest_costs, improve, plant
from sim.roads.equilibrium.shifting import shift
from sim.roads.equilibrium.traffic import Traffic
from sim.roads.shortest import Floats, Graph, Indices

_ORIGINS_AT_ONCE = 16  # bounds the working memory, and lets Ctrl-C through
_MOST_PASSES = 20
_LEVEL_ENOUGH = 0.1  # of the excess cost that new shortcuts brought to light


class Convergence(NamedTuple):
    gap: float
    iterations: int


def by_origin(origin: Indices, destination: Indices, trips: Floats) -> list[Demand]:
    order = np.argsort(origin, kind="stable")
    origins, start = np.unique(origin[order], return_index=True)
    start = np.append(start, len(order))
    groups = []
    for first in range(0, len(origins), _ORIGINS_AT_ONCE):
        last = first + _ORIGINS_AT_ONCE
        bounds = start[first : last + 1]
        rows = order[bounds[0] : bounds[-1]]
        groups.append(Demand(origins[first:last], bounds - bounds[0], destination[rows], trips[rows]))
    return groups


def solve(graph: Graph, traffic: Traffic, demand: list[Demand], gap: float, iterations: int) -> Convergence:
    """Bring `traffic` to equilibrium. Every pair must have a path."""
    bushes = [plant(graph, traffic, group) for group in demand]
    for iteration in range(1, iterations + 1):
        found = 0.0
        for place, group in enumerate(bushes):
            bushes[place] = improve(graph, traffic.cost, group)
            found += shift(graph, traffic, bushes[place])
        allowed = gap * float(traffic.flow @ traffic.cost)
        for _ in range(_MOST_PASSES):
            if sum(shift(graph, traffic, group) for group in bushes) <= _LEVEL_ENOUGH * max(found, allowed):
                break
        # The true gap takes a search from every origin, so it waits until the bushes suggest that it is near.
        if _LEVEL_ENOUGH * found <= allowed and (reached := _gap(graph, traffic, demand)) <= gap:
            return Convergence(reached, iteration)
    return Convergence(_gap(graph, traffic, demand), iterations)


def _gap(graph: Graph, traffic: Traffic, demand: list[Demand]) -> float:
    """The share of all cost that trips would save on their cheapest paths, if costs stayed as they are."""
    paid = float(traffic.flow @ traffic.cost)
    least = sum(float(group.trips @ cheapest_costs(graph, traffic.cost, group)) for group in demand)
    return max(1 - least / paid, 0.0) if paid > 0 else 0.0
