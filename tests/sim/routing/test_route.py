"""What `route` accepts, returns and refuses."""

import math
import re

import numba
import numpy as np
import pytest

import sim.routing
from sim.routing import route
from sim.routing.neighbours import _bring_forward
from sim.routing.solver import solve

# Going round 0, 1, 2, 3 costs 1 a leg; every other leg costs 5.
RING = [[0, 1, 5, 5], [5, 0, 1, 5], [5, 5, 0, 1], [1, 5, 5, 0]]
PAIR = [[0, 2, 2], [2, 0, 1], [2, 1, 0]]
ALWAYS = (0, math.inf)


def test_route_is_the_only_public_name():
    assert sim.routing.__all__ == ["route"]


def test_a_one_way_ring_is_driven_its_cheap_way():
    assert route(RING, [0, 1, 1, 1], 3) == [[1, 2, 3]]
    assert route(np.transpose(RING), [0, 1, 1, 1], 3) == [[3, 2, 1]]


def test_an_open_tour_runs_from_its_start_to_its_end():
    starts, ends = np.array([0, 7, 2, 5]), np.array([9, 7, 2, 5])
    assert route(abs(starts[:, None] - ends), [0, 0, 0], 1) == [[2, 3, 1]]


def test_no_stops_give_no_tours_and_one_stop_gives_one():
    assert route([[0]], [], 1) == route([[0]], [0], 1) == []
    assert route([[0, 3], [4, 0]], [1], 1) == [[1]]


def test_stops_that_cost_nothing_share_one_vehicle():
    (tour,) = route(np.zeros((100, 100)), np.zeros(100), 0)
    assert sorted(tour) == list(range(1, 100))


def test_stops_are_python_integers():
    assert {type(stop) for stop in route(RING, [1, 1, 1], 3)[0]} == {int}


def test_any_array_layout_is_accepted_without_compiling_again():
    route(np.array(RING, float), np.ones(3), 3.0)
    compiled = len(solve.signatures)
    frozen = np.array(RING, float)
    frozen.flags.writeable = False
    for distance in (frozen, np.array(RING, np.int16), np.asfortranarray(RING, np.float32)):
        assert route(distance, (1, 1, 1), np.int64(3), start=1, max_duration=20) == [[1, 2, 3]]
    assert len(solve.signatures) == compiled


def test_the_depots_own_demand_and_service_are_not_used():
    assert route(RING, [99, 1, 1, 1], 3, service=[99, 0, 0, 0], max_duration=10) == [[1, 2, 3]]


@pytest.mark.parametrize(
    ("capacity", "options", "tours"),
    [
        (2, {}, 1),
        (1.9, {}, 2),
        (2, {"max_duration": 5}, 1),
        (2, {"max_duration": 4.9}, 2),
        (2, {"max_duration": 7, "service": [1, 1]}, 1),
        (2, {"max_duration": 6.9, "service": [1, 1]}, 2),
        (2, {"max_duration": 9, "duration": 2 * np.array(PAIR)}, 2),
        (2, {"start": 10, "windows": [(0, 15), ALWAYS, ALWAYS]}, 1),
        (2, {"start": 10, "windows": [(0, 14.9), ALWAYS, ALWAYS]}, 2),
        (2, {"max_duration": 11, "windows": [ALWAYS, (8, 20), (8, 20)]}, 1),
        (2, {"max_duration": 10.9, "windows": [ALWAYS, (8, 20), (8, 20)]}, 2),
    ],
)
def test_a_limit_may_be_met_exactly_but_not_exceeded(capacity, options, tours):
    assert len(route(PAIR, [1, 1], capacity, **options)) == tours


def test_windows_bound_the_start_of_service_and_set_the_order():
    assert route(PAIR, [1, 1], 2, service=[9, 9], windows=[ALWAYS, (12, 12), (0, 2)]) == [[2, 1]]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"distance": [[0, 1, 2], [1, 0, 2]]}, "got shape (2, 3)"),
        ({"distance": []}, "got shape (0,)"),
        ({"distance": [[0, 1], [1]]}, "distance must be a regular array"),
        ({"distance": [[0, 1, 1], [1, 0, -4], [1, 1, 0]]}, "distance[1, 2] = -4.0"),
        ({"distance": [[0, 1, 1], [1, 0, 1], [math.inf, 1, 0]]}, "distance[2, 0] = inf"),
        ({"duration": RING}, "got (4, 4)"),
        ({"demand": [1]}, "got shape (1,)"),
        ({"demand": [1, "heavy"]}, "'heavy'"),
        ({"demand": [0, math.nan, 1]}, "demand[1] = nan"),
        ({"demand": [0, 1, 7]}, "stop 2 has a demand of 7.0, above the capacity of 2.0"),
        ({"demand": [1, 7]}, "stop 2 has a demand of 7.0"),
        ({"service": [0, 0, -1]}, "service[2] = -1.0"),
        ({"capacity": -3}, "got -3"),
        ({"capacity": None}, "got None"),
        ({"max_duration": math.nan}, "got nan"),
        ({"router": "best"}, "got 'best'"),
        ({"effort": 0}, "from 1 to 100,000, got 0"),
        ({"effort": 2.5}, "got 2.5"),
        ({"start": math.inf}, "got inf"),
        ({"windows": [ALWAYS, ALWAYS]}, "got (2, 2)"),
        ({"windows": [ALWAYS, (9, 8), ALWAYS]}, "windows[1] = [9.0, 8.0]"),
        ({"windows": [ALWAYS, ALWAYS, (0, 1.5)]}, "stop 2 is infeasible: even alone it is reached at 2.0"),
        ({"max_duration": 3}, "back at 4.0, after the latest return at 3.0"),
    ],
)
def test_bad_input_is_refused_with_the_bad_value(change, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        route(**{"distance": PAIR, "demand": [0, 1, 1], "capacity": 2, **change})


def test_the_lowest_keys_are_brought_forward_whatever_their_order():
    bring, rng = numba.njit(lambda keys, width: _bring_forward(keys, width)), np.random.default_rng(3)
    for count, width in [(1, 1), (5, 5), (30, 24), (37, 24), (399, 24), (399, 1)]:
        for keys in (np.arange(count), np.arange(count)[::-1].copy(), *rng.random((20, count)).argsort()):
            kept = bring(keys, width)
            assert width <= kept <= max(1.5 * width, 2)
            assert sorted(keys[:kept]) == list(range(kept))
