"""Hand the built-in router's tours to PyVRP, and take its tours where they are feasible and shorter."""

import math
import warnings
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pyvrp
from pyvrp.exceptions import PenaltyBoundWarning
from pyvrp.stop import MaxIterations

from sim.routing.plan import Floats, Ints
from sim.routing.solver import solve

# PyVRP counts in integers. Each kind of quantity is scaled so that its typical value is about this.
STEPS = 2**20
NEVER = 2**40


class Problem(NamedTuple):
    """The arguments of `solve`."""

    distance: Floats
    duration: Floats
    demand: Floats
    service: Floats
    opens: Floats
    closes: Floats
    capacity: float
    start: float
    max_duration: float

    @property
    def deadline(self) -> float:
        return float(min(self.closes[0], self.start + self.max_duration))

    def length(self, tour: list[int]) -> float:
        """Infinite if the tour breaks a limit."""
        clock = self.start
        load = 0.0
        for origin, stop in pairwise([0, *tour]):
            begins = max(clock + self.duration[origin, stop], self.opens[stop])
            if begins > self.closes[stop]:
                return math.inf
            clock = begins + self.service[stop]
            load = load + self.demand[stop]
        if load > self.capacity or clock + self.duration[tour[-1], 0] > self.deadline:
            return math.inf
        return float(self.distance[[0, *tour], [*tour, 0]].sum())


def solve_with_pyvrp(*arguments: Floats | float, effort: int) -> tuple[Ints, Ints]:
    """Like `solve`, followed by `effort` iterations of PyVRP for each stop."""
    problem = Problem._make(arguments)
    order, bounds = solve(*problem)
    tours = [order[begin:end].tolist() for begin, end in pairwise(bounds)]
    feasible = [tour for tour in tours if problem.length(tour) < math.inf]
    if (stops := sum(map(len, feasible))) < 3:
        return order, bounds
    found = _search(problem, feasible, effort * stops)
    if not sum(map(problem.length, found)) < sum(map(problem.length, feasible)):
        return order, bounds
    found += [tour for tour in tours if tour not in feasible]
    return np.concatenate(found, dtype=np.int64), np.cumsum([0, *map(len, found)], dtype=np.int64)


def _search(problem: Problem, tours: list[list[int]], iterations: int) -> list[list[int]]:
    stops = [stop for tour in tours for stop in tour]
    data = problem_data(problem, [0, *stops])
    ends = np.cumsum([0, *map(len, tours)]).tolist()
    first = pyvrp.Solution(data, [list(range(begin, end)) for begin, end in pairwise(ends)])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PenaltyBoundWarning)
        result = pyvrp.solve(data, MaxIterations(iterations), collect_stats=False, initial_solution=first)
    return [[stops[step.idx] for step in route if step.is_client()] for route in result.best.routes()]


def problem_data(problem: Problem, nodes: list[int]) -> pyvrp.ProblemData:
    """The problem on `nodes`, the depot first. Rounding is toward caution, so what fits there fits here."""
    distance, duration = (matrix[np.ix_(nodes, nodes)] for matrix in (problem.distance, problem.duration))
    np.fill_diagonal(distance, 0)
    np.fill_diagonal(duration, 0)
    per_length = _scale(distance)
    per_load = _scale(problem.demand[nodes[1:]])
    per_time = _scale(duration + problem.service[nodes])
    demand = _whole(np.ceil(problem.demand[nodes] * per_load)).tolist()
    service = _whole(np.ceil(problem.service[nodes] * per_time)).tolist()
    closes = _whole(np.floor((problem.closes[nodes] - problem.start) * per_time)).tolist()
    opens = np.minimum(_whole(np.ceil((problem.opens[nodes] - problem.start) * per_time)), closes).tolist()
    clients = [
        pyvrp.Client(
            k, delivery=[demand[k]], service_duration=service[k], tw_early=opens[k], tw_late=closes[k]
        )
        for k in range(1, len(nodes))
    ]
    limits = np.floor([problem.capacity * per_load, (problem.deadline - problem.start) * per_time])
    capacity, deadline = _whole(limits).tolist()
    return pyvrp.ProblemData(
        [pyvrp.Location(0, 0) for _ in nodes],
        clients,
        [pyvrp.Depot(0)],
        [pyvrp.VehicleType(len(clients), [capacity], tw_late=deadline)],
        [_whole(np.rint(distance * per_length))],
        [_whole(np.ceil(duration * per_time))],
    )


def _scale(values: Floats) -> float:
    """A power of two, so that whole numbers which meet a limit exactly still do."""
    usable = values[np.isfinite(values) & (values > 0)]
    return 2.0 ** round(math.log2(STEPS / np.median(usable))) if usable.size else float(STEPS)


def _whole(values: Floats) -> Any:
    return np.clip(values, 0, NEVER).astype(np.int64)
