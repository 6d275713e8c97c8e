"""What the event layer does for speed changes nothing else."""

import numba
import numpy as np
import pandas as pd
import pytest
import simpy

import scenarios
import sim
from agents.state.columns import groups
from agents.state.sorting import nth_least, rising
from calibration.compiling import Shortcuts
from sim.events import depot
from sim.events.plans import planner, routes
from sim.events.state.clock import Clock
from sim.results.allotment import _cell


def plain(function):
    return getattr(function, "py_func", function)


def calls_made(env, call_at, play):
    """Calls on a coarse grid, so that many tie, and each of which may ask for another."""
    rng, made = np.random.default_rng(1), []

    def act(number):
        made.append((env.now, number))
        if number < 1000:
            call_at(env.now + rng.integers(-1, 40) / 4, act, number + 200)

    for number in range(200):
        call_at(rng.integers(-96, 0) / 4, act, number)
    for midnight_h in (0, 24, 48):
        play(midnight_h)
    return made


def test_the_clock_makes_calls_in_the_order_that_simpy_would():
    env, clock = simpy.Environment(-24.0), Clock(-24.0)

    def call_at(time_h, action, subject):
        env.timeout(max(time_h - env.now, 0)).callbacks.append(lambda _: action(subject))

    expected = calls_made(env, call_at, env.run)
    assert len(expected) == 1200
    assert calls_made(clock, clock.call_at, clock.play) == expected


@pytest.mark.parametrize("count", [0, 1, 2, 7, 64, 301])
def test_our_sort_and_search_agree_with_numpy(count):
    values = np.random.default_rng(count).integers(0, 20, count).astype(float)
    assert plain(rising)(values).tolist() == np.argsort(values, kind="stable").tolist()
    assert [plain(nth_least)(values.copy(), rank) for rank in range(count)] == sorted(values)
    cuts, places = np.sort(np.append(values, 5)), np.arange(-1, 21, 0.5)
    assert [plain(_cell)(cuts, place) for place in places] == np.searchsorted(cuts, places).tolist()


@pytest.mark.parametrize("labels", [[], [3, 3], [2, -1, 2, 0], [70_000, 4464, 70_000]])
def test_groups_give_each_label_its_rows(labels):
    expected = [(label, [k for k, x in enumerate(labels) if x == label]) for label in sorted(set(labels))]
    assert [(label, rows.tolist()) for label, rows in groups(np.array(labels, np.int64))] == expected


@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="only compiled code has types")
def test_every_call_by_a_shortcut_has_the_types_of_the_first(town_file, monkeypatch):
    signatures = {}

    def watched(_, function):
        def call(*arguments):
            signatures.setdefault(function.__name__, set()).add(numba.typeof(arguments))
            return function(*arguments)

        return call

    monkeypatch.setattr(Shortcuts, "__missing__", watched)
    sim.FreightModel(scenarios.load(town_file, overrides={"days": 1, "warmup_days": 0})).step()
    assert {"make_waves", "lay_out", "advance", "move_on", "best_load"} <= set(signatures)
    assert [name for name, seen in signatures.items() if len(seen) > 1] == []


def test_a_short_queue_gets_the_same_tours_in_one_call_as_step_by_step(town, monkeypatch):
    in_one_call = sim.run(town({"days": 2})).tours
    monkeypatch.setattr(planner, "MANY_VISITS", 0)
    monkeypatch.setattr(planner, "plan_short_queue", None)
    pd.testing.assert_frame_equal(sim.run(town({"days": 2})).tours, in_one_call, check_exact=True)


def test_routing_ahead_changes_no_table(town_file, monkeypatch):
    def day(busy_queue):
        monkeypatch.setattr(depot, "_BUSY_QUEUE", busy_queue)
        model = sim.FreightModel(scenarios.load(town_file, overrides={"days": 1, "warmup_days": 0}))
        model.step()
        return model.today

    begun, begin = [], routes.Router._submit
    monkeypatch.setattr(routes, "MANY_VISITS", 2)
    monkeypatch.setattr(planner, "MANY_VISITS", 2)
    monkeypatch.setattr(routes.Router, "_submit", lambda *given: begun.append(1) or begin(*given))
    plainly, ahead = day(10**9), day(1)
    assert len(begun) > 10
    for name, rows in plainly.items():
        pd.testing.assert_frame_equal(ahead[name], rows, check_exact=True)
