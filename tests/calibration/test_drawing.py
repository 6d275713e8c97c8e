"""Kernels predict what their equations say, and draw what they predict."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from calibration.estimation.normal import bivariate_cdf
from calibration.estimation.survey import Survey
from calibration.kernels import build
from calibration.kernels.joint_probit import cell
from scenarios.errors import InputError
from scenarios.specs.kernel_file import check_kernel, read_kernel

from .known import CASES, fiml, nested, operations, people, shipments, uniforms
from .test_kernel_file import DEFAULTS

N = 200_000


def default(name):
    return build(read_kernel(DEFAULTS / f"{name}.toml"))


def assert_shares(drawn, probabilities):
    """Within 4.5 standard errors of a multinomial sample."""
    expected = probabilities.mean(axis=0)
    shares = np.bincount(drawn, minlength=len(expected)) / len(drawn)
    assert (abs(shares - expected) <= 4.5 * np.sqrt(expected * (1 - expected) / len(drawn)) + 1e-5).all()


def test_the_operation_kernel_is_the_papers_non_normalised_logit():
    table = operations(np.random.default_rng(1), 50)
    cost = {name[5:]: -0.00047 * values for name, values in table.items() if name.startswith("cost_")}
    own = np.exp([cost["own_large"] - 0.98, cost["own_small"] - 0.42, cost["own_light"]])
    charter = np.exp([cost["hire_charter_large"] + 5.5, cost["hire_charter_small"]])
    hire = np.array([np.exp(cost["hire_consolidated"] - 2.28), charter.sum(0) ** 0.40])
    far = 0.0044 * table["distance_km"]
    network = 0.62 + cost["network"] - 0.0024 * table["weight_kg"] + far
    top = np.array([np.exp(-0.21) * own.sum(0) ** 0.41, np.exp(far) * hire.sum(0) ** 0.41, np.exp(network)])
    logsum = np.log(top.sum(0))
    top, own, hire, charter = (level / level.sum(0) for level in (top, own, hire, charter))
    paper = np.array([*top[0] * own, top[1] * hire[0], *top[1] * hire[1] * charter, top[2]])
    assert default("operation").predict(table) == pytest.approx(paper.T, rel=1e-9)
    assert default("operation").logsum(table) == pytest.approx(logsum)


@given(st.tuples(*[st.floats(0.1, 1)] * 3), st.integers(0, 1000))
def test_nested_draws_match_the_probabilities(ratios, seed):
    thetas = {"theta_own": ratios[0], "theta_hire": ratios[1], "theta_charter": ratios[1] * ratios[2]}
    kernel, table = (
        nested.but(nested.truth | thetas).kernel(),
        operations(np.random.default_rng(seed), 20_000),
    )
    assert_shares(kernel.draw(table, uniforms(20_000, seed)), kernel.predict(table))


@given(st.integers(0, 6), st.floats(100, 3000))
def test_a_cheaper_operation_only_gains_choosers(position, saving):
    kernel, table = default("operation"), operations(np.random.default_rng(0), 20_000)
    column = f"cost_{kernel.alternatives[position]}"
    before = kernel.draw(table, uniforms(20_000))
    after = kernel.draw(table | {column: table[column] - saving}, uniforms(20_000))
    assert set(after[after != before]) == {position}


def test_removing_an_alternative_leaves_the_other_choosers_alone():
    table = operations(np.random.default_rng(0), 5000)
    fewer = {name: keys for name, keys in nested.spec["alternatives"].items() if name != "own_large"}
    truth = {name: value for name, value in nested.truth.items() if name != "asc_own_large"}
    smaller = nested.but(
        truth, alternatives=fewer, nests=nested.spec["nests"] | {"own": ["own_small", "own_light"]}
    )
    before, after = (case.kernel().draw(table, uniforms(5000)) for case in (nested, smaller))
    assert (after[before > 0] == before[before > 0] - 1).all()


def test_unavailable_alternatives_may_hold_anything_and_available_ones_may_not():
    kernel, table = default("operation"), operations(np.random.default_rng(0), 3)
    table["cost_network"] = np.array([np.nan, np.inf, 100.0])
    available = {name: np.array([True, False, False]) for name in kernel.alternatives}
    with pytest.raises(InputError, match=r'network.utility.b_cost: "cost_network" is missing.* row 1'):
        kernel.predict(table, available)
    available["network"] = np.array([False, False, True])
    assert kernel.predict(table, available).sum(axis=1) == pytest.approx([1, 0, 1])
    assert kernel.draw(table, uniforms(3), available)[1:].tolist() == [-1, 6]
    assert kernel.logsum(table, available)[1] == -np.inf


@pytest.mark.parametrize("name", [name for name in CASES if name.startswith("mode and lot")])
def test_modes_and_mean_lots_match_their_predictions(name):
    kernel, table = CASES[name].kernel(), CASES[name].survey(rows=N)
    parts = kernel.assess(Survey.plain({column: table[column].to_numpy() for column in table}, np.arange(N)))
    assert_shares(parts["choice"].observed, kernel.predict(table))
    for mode in range(len(kernel.alternatives)):
        misses = (parts["lot"].observed / parts["lot"].predicted - 1)[parts["choice"].observed == mode]
        assert abs(misses.mean()) < 4.5 * stats.sem(misses)


def test_shippers_with_big_lots_lean_to_ship_by_lees_formula():
    table = {name: np.full(N, value[0]) for name, value in shipments(np.random.default_rng(0), 1).items()}
    with_copula = fiml.kernel()
    without = fiml.but(fiml.truth | {"rho_ship": 0.0, "sigma_ship": 0.0}).kernel()
    (mode, lot_kg), (_, plain_kg) = (kernel.draw(table, uniforms(N)) for kernel in (with_copula, without))
    share, excess = with_copula.predict(table)[0, 1], np.log(lot_kg / plain_kg)[mode == 1]
    expected = 0.8 * 0.5 * stats.norm.pdf(stats.norm.ppf(share)) / share
    assert excess.mean() == pytest.approx(expected, abs=4 * stats.sem(excess))


def test_a_captive_shipper_has_the_plain_lognormal_lot():
    table = {
        "flow_kg_day": 100.0,
        "value_per_kg": 300.0,
        "distance_km": 9.0,
        "truck_rate": 1.0,
        "truck_hours": 1.0,
        "truck_shipment_cost": 4000.0,
        "holding_cost": 0.3,
    }
    offered = ("rate", "hours", "shipment_cost")
    table |= {f"{mode}_{name}": np.inf for mode in ("ship", "rail") for name in offered}
    none = np.zeros(20_000, dtype=bool)
    sample = default("mode_lot").sampler(
        {k: np.full(20_000, v) for k, v in table.items()}, {"ship": none, "rail": none}
    )
    mode, lot_kg = sample(uniforms(20_000))
    centre = 3.9 + 0.5 * np.log(4) + 0.65 * np.log(100) - 0.25 * np.log(300)  # 4,000 / 0.3 * 300 / 1e6 = 4
    assert (mode == 0).all()
    assert stats.kstest(np.log(lot_kg), stats.norm(centre, 0.6).cdf).pvalue > 0.001


def test_roy_lots_are_minus_the_ratio_of_the_utilitys_slopes():
    case = CASES["mode and lot, iterated"]
    kernel, v = case.but(case.truth | {"sigma_eta": 0.0}).kernel(), case.truth

    def utility(price, budget):
        return (v["asc_ship"] + v["b_rate"] * price + v["b_budget_ship"] * budget) * np.exp(
            -v["theta"] * price
        )

    roy = -(utility(1.001, 900) - utility(0.999, 900)) / (utility(1, 900.001) - utility(1, 899.999))
    table = {"ship_price": np.ones(1), "truck_price": np.ones(1), "budget": np.array([900.0])}
    assert kernel.draw(table, uniforms(1), {"truck": np.array([False])})[1] == pytest.approx(roy, rel=1e-5)


@given(st.floats(-5, 5), st.floats(-5, 5), st.floats(-0.99, 0.99))
def test_the_bivariate_normal_equals_its_integral(h, k, rho):
    def inner(x):
        return stats.norm._pdf(x) * stats.norm._cdf((k - rho * x) / np.sqrt(1 - rho**2))

    assert bivariate_cdf(np.array(h), np.array(k), rho) == pytest.approx(
        integrate.quad(inner, -9, h)[0], abs=1e-8
    )


def test_a_very_unlikely_cell_keeps_its_digits():
    exact = integrate.quad(
        lambda e: stats.norm.pdf(e) * stats.norm.cdf((-2 - 0.8 * e) / 0.6), 4, 9, epsabs=0
    )[0]
    assert exact < 1e-20
    found = cell(np.array([4.0]), np.array([1e4]), np.array([2.0]), np.array([-1.0]), 0.8)
    assert found == pytest.approx(exact, rel=1e-6, abs=0)


def test_saturday_and_sunday_share_the_week_and_match_their_cells():
    rng = np.random.default_rng(0)
    table = people(rng, 50_000) | {
        name: rng.integers(0, 2, 50_000) for name in ("head_or_spouse", "near_station")
    }
    table["household_size"] = rng.integers(1, 7, 50_000)
    weeks = []
    for kernel in (default("shopping_saturday"), default("shopping_sunday")):
        days, weekend = kernel.draw(table, uniforms(50_000))
        assert_shares(2 * days + weekend, kernel.predict(table).reshape(50_000, 12))
        weeks.append(days)
    assert (weeks[0] == weeks[1]).all()


@given(st.floats(0.001, 300), st.one_of(st.just(0.0), st.floats(0.01, 5)))
def test_counts_are_scipys_quantiles(mean, dispersion):
    kernel = build(
        check_kernel(
            {"model": "count", "terms": {"a": 1}, "parameters": {"a": -1, "dispersion": dispersion}}, ""
        )
    )
    law = stats.nbinom(1 / dispersion, 1 / (1 + dispersion * mean)) if dispersion else stats.poisson(mean)
    drawn = kernel.draw({"x": np.zeros(200)}, uniforms(200), exposure=mean * np.e)
    assert (drawn == law.ppf(uniforms(200)("count"))).all()
