"""The router's tours, checked by walking them in plain Python."""

import math
import random
import runpy
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import pairwise, permutations
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sim.routing import route
from sim.routing.choice import solver_for

INSTANCES = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks/roads/routing_instances.py"))
X_NAMES = ["X-n101-k25", "X-n153-k22", "X-n251-k28", "X-n401-k29", "X-n613-k62", "X-n1001-k43"]


@dataclass
class Problem:
    distance: list
    duration: list
    demand: list
    service: list
    opens: list
    closes: list
    capacity: float
    start: float
    max_duration: float

    @property
    def stops(self):
        return list(range(1, len(self.demand)))

    def solve(self, router="builtin", effort=1):
        solve = solver_for(router, effort)
        order, bounds = solve(*(np.array(value, float)[()] for value in vars(self).values()))
        return [order[begin:end].tolist() for begin, end in pairwise(bounds)]

    def feasible(self, tour):
        clock, load, here = self.start, 0, 0
        for stop in tour:
            clock = max(clock + self.duration[here][stop], self.opens[stop])
            if clock > self.closes[stop]:
                return False
            clock, load, here = clock + self.service[stop], load + self.demand[stop], stop
        back = clock + self.duration[here][0]
        return load <= self.capacity and back <= min(self.closes[0], self.start + self.max_duration)

    def length(self, tours):
        return sum(self.distance[a][b] for tour in tours for a, b in pairwise([0, *tour, 0]))

    def check(self, tours):
        assert sorted(stop for tour in tours for stop in tour) == self.stops
        for tour in tours:
            assert tour
            if len(tour) > 1:
                assert self.feasible(tour)
                assert all(self.feasible([stop]) for stop in tour)

    def optimum(self):
        """Try every order of every set of stops, then every way to split the stops into such sets."""
        best = {}
        for size in self.stops:
            for tour in filter(self.feasible, permutations(self.stops, size)):
                best[frozenset(tour)] = min(best.get(frozenset(tour), math.inf), self.length([tour]))

        def cover(left):
            options = [tour for tour in best if tour <= left and min(left) in tour]
            return min((best[tour] + cover(left - tour) for tour in options), default=0)

        return cover(frozenset(self.stops))


def from_instance(instance):
    return Problem(*(np.asarray(value).tolist() for value in instance.solver_arguments()))


def town(seed, stops, windows=False):
    """Streets longer one way than the other, and tours that end somewhere other than they start."""
    rng = random.Random(seed)
    origins = [(rng.uniform(0, 10), rng.uniform(0, 10)) for _ in range(stops + 1)]
    destinations = [(rng.uniform(0, 10), rng.uniform(0, 10)), *origins[1:]]
    distance = [[math.dist(a, b) * rng.uniform(1, 1.3) for b in destinations] for a in origins]
    opens = [rng.uniform(0, 25) if windows else 0 for _ in origins]
    closes = [math.inf] + [max(time, 19) + 5 if windows else math.inf for time in opens[1:]]
    demand = [rng.randint(1, 9) for _ in origins]
    return Problem(distance, distance, demand, [1] * (stops + 1), opens, closes, rng.randint(12, 60), 0, 46)


@st.composite
def problems(draw, most_stops=60):
    """Arbitrary numbers, with no triangle inequality. Coarse ones tie; tenths round at the limits."""
    size = draw(st.integers(1, most_stops + 1))
    rng = random.Random(draw(st.integers(0, 2**32)))
    unit = draw(st.sampled_from([1, 0.1]))

    def amounts(most):
        return [rng.randint(0, most) * unit for _ in range(size)]

    def matrix():
        most = draw(st.sampled_from([9, 1000, 2, 0]))
        return [amounts(most) for _ in range(size)]

    def limit(*options):
        return draw(st.sampled_from(options)) * unit

    opens = amounts(draw(st.sampled_from([0, 40])))
    width = limit(math.inf, 0, 5, 30)
    closes = [limit(math.inf, 60), *(time + width for time in opens[1:])]
    demand, service = amounts(draw(st.sampled_from([9, 1, 0]))), amounts(draw(st.sampled_from([3, 0])))
    limits = limit(30, 7, 0, math.inf), limit(0, 7, -3), limit(math.inf, 12, 45, 3000)
    return Problem(matrix(), matrix(), demand, service, opens, closes, *limits)


@settings(max_examples=400)
@given(problems())
def test_every_stop_is_served_once_within_all_limits(problem):
    problem.check(problem.solve())


@given(problems(), st.integers(2, 20))
def test_more_effort_keeps_every_limit_and_never_lengthens_the_tours(problem, effort):
    tours = problem.solve(effort=effort)
    problem.check(tours)
    assert problem.length(tours) <= problem.length(problem.solve()) + 1e-6
    assert problem.solve(effort=effort) == tours


@given(problems(most_stops=20))
def test_pyvrp_keeps_every_limit_and_never_lengthens_the_tours(problem):
    pytest.importorskip("pyvrp")
    tours = problem.solve("pyvrp")
    problem.check(tours)
    assert problem.length(tours) <= problem.length(problem.solve()) + 1e-6
    assert problem.solve("pyvrp") == tours


@pytest.mark.parametrize("windows", [False, True])
@pytest.mark.parametrize(("router", "effort"), [("builtin", 30), ("pyvrp", 2)])
def test_a_longer_search_finds_shorter_tours(router, effort, windows):
    if router == "pyvrp":
        pytest.importorskip("pyvrp")
    towns = [town(seed, 60, windows) for seed in range(4)]
    quick = sum(problem.length(problem.solve()) for problem in towns)
    assert sum(problem.length(problem.solve(router, effort)) for problem in towns) < 0.995 * quick


def test_threads_solving_at_once_get_the_tours_they_would_get_alone():
    towns = [town(seed, 80, windows=seed % 2) for seed in range(12)]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(Problem.solve, towns)) == [problem.solve() for problem in towns]


@given(problems())
def test_tours_are_never_longer_than_serving_each_stop_alone(problem):
    assert problem.length(problem.solve()) <= problem.length([[stop] for stop in problem.stops]) + 1e-6


@given(problems(), problems())
def test_the_same_problem_gives_the_same_tours_whatever_was_solved_before(problem, other):
    first = problem.solve()
    other.solve()
    assert problem.solve() == first


@given(st.integers(0, 10**6), st.integers(0, 120), st.booleans())
def test_tours_in_a_town_are_feasible(seed, stops, windows):
    problem = town(seed, stops, windows)
    tours = problem.solve()
    problem.check(tours)
    assert all(map(problem.feasible, tours))


@given(st.integers(0, 10**6), st.booleans())
def test_two_stops_are_routed_optimally(seed, windows):
    problem = town(seed, 2, windows)
    assert problem.length(problem.solve()) == pytest.approx(problem.optimum())


@pytest.mark.parametrize("windows", [False, True])
def test_tiny_problems_come_close_to_the_brute_force_optimum(windows):
    towns = [town(seed, 3 + seed % 4, windows) for seed in range(120)]
    gaps = np.array([problem.length(problem.solve()) / problem.optimum() - 1 for problem in towns])
    assert gaps.min() > -1e-9
    assert gaps.mean() < 0.01
    assert np.mean(gaps < 1e-9) > 0.85


def test_a_stop_infeasible_alone_keeps_a_tour_to_itself():
    distance = [[0, 1, 1, 50, 1], [1, 0, 1, 1, 1], [1, 1, 0, 1, 1], [50, 1, 1, 0, 1], [1, 1, 1, 1, 0]]
    problem = Problem(distance, distance, [0, 1, 1, 1, 9], [0] * 5, [0] * 5, [math.inf] * 5, 5, 0, 10)
    assert sorted(map(sorted, problem.solve())) == [[1, 2], [3], [4]]


def test_a_limit_met_only_before_rounding_is_not_exceeded():
    for seed in range(100):
        problem = town(seed, 12)
        problem = replace(problem, demand=[0.1 * (1 + weight % 3) for weight in problem.demand], capacity=0.6)
        problem.check(problem.solve())


def test_many_stops_at_each_address_make_one_visit_to_each():
    addresses = np.concatenate([[0], np.random.default_rng(1).permutation(np.repeat([1, 2, 3, 4], 60))])
    (tour,) = route(abs(addresses[:, None] - addresses), np.zeros(240), 1)
    assert sum(addresses[a] != addresses[b] for a, b in pairwise(tour)) == 3


def test_parcel_rounds_keep_to_the_working_day():
    problem = from_instance(INSTANCES["parcel_round"](400, seed=1))
    tours = problem.solve()
    problem.check(tours)
    assert 4 <= len(tours) <= 7  # 28 hours of service alone, in days of 8


def test_x_instances_are_feasible_and_near_the_best_known(public_data):
    gaps = []
    for name in X_NAMES:
        instance = INSTANCES["read_x"](public_data(f"routing/{name}.vrp"))
        problem, tours = from_instance(instance), instance.route()
        problem.check(tours)
        gaps.append(problem.length(tours) / instance.best_known - 1)
    assert min(gaps) >= 0
    assert np.mean(gaps) <= 0.045


@pytest.mark.parametrize("name", ["C101", "R101"])
def test_solomon_instances_are_feasible(public_data, name):
    instance = INSTANCES["read_solomon"](public_data(f"routing/{name}.txt"))
    problem, tours = from_instance(instance), instance.route()
    problem.check(tours)
    assert all(map(problem.feasible, tours))
    assert len(tours) <= 25
    assert -1e-9 < problem.length(tours) / instance.best_known - 1 < 0.08
