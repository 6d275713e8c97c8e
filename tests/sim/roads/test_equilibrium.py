"""Equilibrium against published solutions, and against Wardrop's condition as scipy's paths measure it."""

import os
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

import sim
from sim.roads.shortest import grow_tree, make_graph, make_tree

TNTP = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks/roads/tntp.py"))
COLUMNS = ["from_node_id", "to_node_id", "free_time_min", "capacity", "alpha", "beta"]


def two_roads(**changes):
    """Times of 10 + flow / 10 and 15 + flow / 20."""
    rows = [("a", "b", 10, 100, 1, 1), ("a", "b", 15, 300, 1, 1)]
    return pd.DataFrame(rows, columns=COLUMNS, index=["town", "ring"]).assign(**changes)


def trips_of(*rows):
    return pd.DataFrame(list(rows), columns=["origin", "destination", "trips"])


def by_scipy(tail, head, cost, nodes, centroids, origin):
    matrix = np.full((nodes, nodes), np.inf)
    np.minimum.at(matrix, (tail, head), cost)
    matrix[[node for node in centroids if node != origin]] = np.inf
    return dijkstra(csgraph_from_dense(matrix, null_value=np.inf), indices=origin)


def random_network(seed, nodes):
    """A ring with centroids beside it, and chords: parallel links, loops, zero times and powers under 1."""
    rng = np.random.default_rng(seed)
    ring, centroids = np.arange(nodes), np.arange(nodes, nodes + 3)
    tail = np.r_[ring, centroids, ring[:3], rng.integers(nodes + 3, size=3 * nodes)]
    head = np.r_[np.roll(ring, 1), ring[-3:], centroids, rng.integers(nodes + 3, size=3 * nodes)]
    choices = [0, 0, 1, 2, 3.7, 9], [20, 50, 300], [0, 0.15, 1], [0, 0.3, 1, 4, 7.5]
    columns = tail, head, *(rng.choice(values, len(tail)) for values in choices)
    trips = trips_of(*zip(*rng.integers(nodes + 3, size=(2, 25)), rng.random(25) * 30, strict=True))
    return pd.DataFrame(dict(zip(COLUMNS, columns, strict=True))), trips, centroids


@pytest.mark.parametrize("name", ["SiouxFalls", "Anaheim", "Barcelona", "Chicago-Sketch"])
def test_the_best_known_objective_is_reached(public_data, name):
    problem = TNTP["read"](public_data(f"roads/tntp/{name}"))
    links = problem.links
    result = sim.roads.assign(
        links, problem.trips, centroids=problem.centroids, gap=1e-5, fixed_cost_min=links.fixed_cost_min
    )
    assert problem.objective(result.flow) == pytest.approx(TNTP["BEST"][name], rel=1e-5)
    assert result.attrs["gap"] <= 1e-5


@given(st.integers(0, 10**6), st.integers(3, 30))
def test_shortest_paths_equal_scipys(seed, nodes):
    links, _, centroids = random_network(seed, nodes)
    links = links.sample(frac=0.6, random_state=seed)  # which cuts some nodes off
    tail, head, cost = (links[name].to_numpy(copy=True) for name in COLUMNS[:3])
    graph = make_graph(tail, head, nodes + 3, centroids)
    tree = make_tree(graph)
    for origin in 0, nodes:
        expected = by_scipy(tail, head, cost, nodes + 3, centroids, origin)
        reached = grow_tree(graph, cost, origin, np.empty(0, np.int32), tree)
        assert tree.cost == pytest.approx(expected)
        assert sorted(tree.order[:reached]) == list(np.flatnonzero(np.isfinite(expected)))
        via = tree.via[tree.order[1:reached]]
        assert tree.cost[tail[via]] + cost[via] == pytest.approx(expected[tree.order[1:reached]])
        grow_tree(graph, cost, origin, np.array([2, 1, 2], np.int32), tree)
        assert tree.cost[1:3] == pytest.approx(expected[1:3])


@given(st.integers(0, 10**6), st.integers(3, 30))
def test_no_trip_is_lost_and_none_has_a_quicker_path(seed, nodes):
    links, trips, centroids = random_network(seed, nodes)
    result = sim.roads.assign(links, trips, centroids=centroids, gap=1e-7)
    tail, head, size = links.from_node_id, links.to_node_id, nodes + 3
    trips = trips[trips.origin != trips.destination]
    passing_in = np.bincount(head, result.flow, size) - np.bincount(trips.destination, trips.trips, size)
    passing_out = np.bincount(tail, result.flow, size) - np.bincount(trips.origin, trips.trips, size)
    assert passing_in == pytest.approx(passing_out, abs=1e-8)
    assert passing_in[centroids] == pytest.approx(0, abs=1e-8)
    least = sum(
        count * by_scipy(tail, head, result.time_min, size, centroids, origin)[destination]
        for origin, destination, count in trips.itertuples(index=False)
    )
    assert result.flow @ result.time_min == pytest.approx(least, rel=1.01e-7, abs=1e-9)


@pytest.mark.parametrize(
    ("options", "flow", "time_min"),
    [
        ({}, [100, 100], [20, 20]),
        ({"fixed_cost_min": [3, 0]}, [80, 120], [18, 21]),
        ({"preload": [0, 60]}, [120, 80], [22, 22]),
    ],
)
def test_two_roads_cost_the_same(options, flow, time_min):
    result = sim.roads.assign(
        two_roads(), trips_of(("a", "b", 150), ("a", "b", 50), ("b", "b", 9)), **options
    )
    assert list(result.index) == ["town", "ring"]
    assert list(result.flow) == pytest.approx(flow)
    assert list(result.time_min) == pytest.approx(time_min)


def test_no_trips_leave_the_roads_free():
    result = sim.roads.assign(two_roads(), trips_of())
    assert result.to_dict("list") == {"flow": [0, 0], "time_min": [10, 15]}


@pytest.mark.parametrize(
    ("links", "trip", "options", "message"),
    [
        (two_roads(), ("b", "a", 7), {}, r"no path leads from b to a \(7 trips"),
        (two_roads(), ("a", "c", 7), {}, "trips.destination must be a node .* got 'c' in row 0"),
        (two_roads(), ("a", "b", -7), {}, "trips.trips .* got -7"),
        (two_roads(capacity=[9, 0]), ("a", "b", 7), {}, "capacity must be above 0, got 0 in row ring"),
        (two_roads(beta=[1, None]), ("a", "b", 7), {}, "links.beta .* got nan in row ring"),
        (two_roads(beta=900), ("a", "b", 7000), {}, "row town could overflow"),
        (two_roads().drop(columns="alpha"), ("a", "b", 7), {}, "links needs .* alpha"),
        (two_roads(), ("a", "b", 7), {"centroids": [1, 2]}, "no centroid is a node"),
        (two_roads(), ("a", "b", 7), {"preload": [1, 2, 3]}, "preload .* each of 2 links"),
        (two_roads(), ("a", "b", 7), {"gap": 0}, "gap must be above 0"),
    ],
)
def test_bad_input_is_named(links, trip, options, message):
    with pytest.raises(ValueError, match=message):
        sim.roads.assign(links, trips_of(trip), **options)


def test_stopping_short_of_the_gap_warns():
    links, trips, _ = random_network(1, 30)
    with pytest.warns(RuntimeWarning, match="after max_iterations = 1"):
        result = sim.roads.assign(links, trips.assign(trips=200), gap=1e-12, max_iterations=1)
    assert result.attrs["gap"] > 1e-12


def test_it_runs_without_the_compiler():
    code = f"""
import pandas as pd, sim
links, trips = pd.DataFrame({two_roads().to_dict()}), pd.DataFrame({trips_of(("a", "b", 200)).to_dict()})
print(sim.roads.assign(links, trips).flow.round(6).tolist())"""
    env = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run(
        [sys.executable, "-W", "error::RuntimeWarning", "-c", code], env=env, capture_output=True
    )
    assert done.stdout.strip() == b"[100.0, 100.0]", done.stderr
