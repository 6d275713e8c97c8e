"""Intervals, the split of CO2 and parameter draws, on numbers whose answers are known."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from scenarios import InputError
from scenarios.specs.kernel_file import Covariance
from sim.experiments.co2_split import EFFECTS, split_co2
from sim.experiments.running.draws import with_drawn_parameters
from sim.results.figures.intervals import Intervals
from sim.results.figures.summary import Tally


def test_the_interval_is_that_of_the_paired_t_test():
    base, policy = np.random.default_rng(0).normal(100, 5, (2, 6))
    expected = stats.ttest_rel(policy, base).confidence_interval(0.95)
    assert Intervals().mean(policy - base) == pytest.approx((policy.mean() - base.mean(), *expected))
    assert Intervals().mean(np.array([3.0, np.nan])) == pytest.approx((3, np.nan, np.nan), nan_ok=True)


def test_a_ratios_limits_are_where_the_t_test_starts_to_reject():
    avoided = np.random.default_rng(1).normal(10, 2, 8)
    cost = 300 * avoided + np.random.default_rng(2).normal(0, 400, 8)
    ratio, low, high = Intervals().ratio(cost, avoided)
    assert low < ratio == pytest.approx(cost.sum() / avoided.sum()) and ratio < high
    for limit in (low, high):
        assert stats.ttest_1samp(cost - limit * avoided, 0).pvalue == pytest.approx(0.05)


def test_a_ratio_has_no_limits_when_its_divisor_may_be_zero():
    assert np.isnan(Intervals().ratio(np.array([5.0, 6, 7]), np.array([1.0, -1, 2]))[1:]).all()


def test_more_replications_do_not_hide_survey_uncertainty():
    """Each survey misses the true effect, 0, by one standard error; the draws scatter about its estimate."""
    rng = np.random.default_rng(3)
    effects = rng.normal(size=(2000, 1)) + rng.normal(size=(2000, 30))

    def coverage(intervals):
        return np.mean([low < 0 < high for _, low, high in map(intervals.mean, effects)])

    assert coverage(Intervals(parameters_drawn=True)) == pytest.approx(0.95, abs=0.015)
    assert coverage(Intervals()) < 0.4


def moving(tonne_km=1000, load_factor=0.5, kg_per_capacity_tkm=0.1, ship_share=0.0, ship_kg_per_tkm=0.04):
    road, sea = tonne_km * (1 - ship_share), tonne_km * ship_share
    offered = road / load_factor
    truck = {"road_tonne_km": road, "capacity_tonne_km": offered, "co2_kg": offered * kg_per_capacity_tkm}
    ship = {"scheduled_tonne_km": sea, "co2_kg": sea * ship_kg_per_tkm}
    return Tally(sums={"mode": {"truck": truck} | ({"ship": ship} if sea else {})})


@pytest.mark.parametrize(
    ("policy", "effect", "co2_kg"),
    [
        (moving(tonne_km=1100), "activity", 20),
        (moving(tonne_km=0), "activity", -200),
        (moving(ship_share=0.25), "mode", 250 * (0.04 - 0.2)),
        (moving(ship_share=1), "mode", 1000 * (0.04 - 0.2)),
        (moving(load_factor=0.8), "load_factor", 125 - 200),
        (moving(kg_per_capacity_tkm=0), "vehicle_technology", -200),
    ],
)
def test_one_cause_gets_the_whole_change(policy, effect, co2_kg):
    assert split_co2(moving(), policy) == pytest.approx([co2_kg * (name == effect) for name in EFFECTS])


def test_two_causes_share_what_they_do_together():
    # Alone they add 200 and -100; together 0, so each takes half of the -100 that remains.
    policy = moving(tonne_km=2000, kg_per_capacity_tkm=0.05)
    assert split_co2(moving(), policy) == pytest.approx([150, 0, 0, -150])


def sometimes_zero(most):
    return st.just(0.0) | st.floats(most / 1000, most)


WORLDS = st.builds(
    moving, sometimes_zero(1e6), st.floats(0.01, 1), sometimes_zero(1), sometimes_zero(1), sometimes_zero(1)
) | st.just(Tally(sums={"mode": {"truck": {"capacity_tonne_km": 50.0, "co2_kg": 5.0}}}))


@given(WORLDS, WORLDS)
def test_the_effects_add_up_and_reverse(base, policy):
    before, after = (sum(mode["co2_kg"] for mode in t.sums["mode"].values()) for t in (base, policy))
    assert split_co2(base, policy).sum() == pytest.approx(after - before, abs=1e-6)
    assert split_co2(policy, base) == pytest.approx(-split_co2(base, policy), abs=1e-6)


def uncertain(scenario, names, matrix):
    covariance = Covariance(names=names, matrix=matrix)
    kernel = scenario.kernels["operation"].model_copy(update={"covariance": covariance})
    return replace(scenario, kernels=scenario.kernels | {"operation": kernel})


def draws(scenario, names, count):
    kernels = (with_drawn_parameters(scenario, k).kernels["operation"] for k in range(count))
    return np.array([[kernel.values[name] for name in names] for kernel in kernels])


def test_draws_have_the_kernels_mean_and_covariance(town):
    names, errors = ["asc_own", "b_cost"], np.array([0.2, 1e-5])
    scenario = uncertain(town(), names, (np.outer(errors, errors) * [[1, -0.8], [-0.8, 1]]).tolist())
    values = draws(scenario, names, 400)
    estimates = [scenario.kernels["operation"].values[name] for name in names]
    assert (abs(values.mean(axis=0) - estimates) < 4 * errors / 20).all()
    assert values.std(axis=0) == pytest.approx(errors, rel=0.12)
    assert np.corrcoef(values.T)[0, 1] == pytest.approx(-0.8, abs=0.06)


def test_a_drawn_nest_parameter_stays_in_its_range(town):
    values = draws(uncertain(town(), ["theta_own"], [[1.0]]), ["theta_own"], 40)
    assert 0 < values.min() < 0.2 and 0.8 < values.max() <= 1


def test_an_impossible_covariance_is_refused(town):
    with pytest.raises(InputError, match=r"operation\.toml: covariance\.matrix is not"):
        with_drawn_parameters(uncertain(town(), ["asc_own", "b_cost"], [[1, 2], [2, 1]]), 1)
