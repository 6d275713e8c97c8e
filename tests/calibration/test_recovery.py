"""Surveys generated from known parameters give them back. `benchmarks/estimation.py` does this at length."""

import numpy as np
import pytest
from scipy import optimize, special

import calibration
from calibration.fitting.estimate import completed
from calibration.kernels.logit.choice_set import ChoiceSet, chosen_in
from calibration.kernels.logit.likelihood import LogitLikelihood
from calibration.kernels.logit.tree import Tree
from calibration.surveys.preparing import prepare
from scenarios.specs.survey import check_spec

from .known import CASES, EXAMPLES, coverage, fiml, nested, roy, selection_bias

SLOW = (
    "nested logit",
    "mode and lot, fiml",
    "mode and lot, restricted",
    "mode and lot, iterated",
    "joint probit",
)


@pytest.mark.parametrize("name", CASES)
def test_intervals_cover_the_truth(name):
    repeats = 15 if name in SLOW else 100
    covered, _, converged = coverage(CASES[name], repeats)
    assert converged >= repeats * (0.7 if "iterated" in name else 1)
    assert covered.mean() > 0.86 if name in SLOW else 0.91 < covered.mean() < 0.985


@pytest.mark.parametrize("name", EXAMPLES)
def test_bundled_generated_surveys_give_back_their_parameters(name):
    result = calibration.fit(f"generated-{name}")
    errors = dict(
        zip(result.kernel.covariance.names, np.sqrt(np.diag(result.kernel.covariance.matrix)), strict=True)
    )
    for parameter, value in result.kernel.values.items():
        assert value == pytest.approx(EXAMPLES[name].truth[parameter], abs=3.5 * errors[parameter]), parameter


def test_least_squares_is_biased_by_selection_and_the_corrections_remove_that():
    ship = selection_bias(6).loc["lot_ship"]
    assert ship["least_squares"] - ship["truth"] > 0.5
    assert abs(ship["two_step"] - ship["truth"]) < 0.2
    assert abs(ship["fiml"] - ship["truth"]) < 0.1


def test_two_step_errors_allow_for_the_first_step():
    """With a strong selection term and little noise, most of the second step's error comes from the first."""
    case = CASES["mode and lot, two_step"]
    case = case.but(
        case.truth | {"tau_ship_truck": -1.5} | {f"sigma_{mode}": 0.05 for mode in ("truck", "ship", "rail")}
    )
    rows = np.array(
        [
            case.fit(case.survey(seed)).estimates.loc["tau_ship_truck", ["estimate", "se"]]
            for seed in range(40)
        ]
    )
    assert rows[:, 1].mean() == pytest.approx(rows[:, 0].astype(float).std(), rel=0.3)
    first = {name: {"fixed": value} for name, value in case.truth.items() if name.startswith(("b_", "asc_"))}
    assert case.but(parameters=first).fit().estimates.loc["tau_ship_truck", "se"] < rows[:, 1].mean() / 2


def test_full_information_is_at_the_peak_of_lees_likelihood_written_out():
    survey = fiml.survey(rows=600)
    result, modes = fiml.fit(survey), ["truck", "ship", "rail"]
    chosen, rows = survey["mode"].map(modes.index).to_numpy(), np.arange(600)

    def loglike(x):
        v = dict(zip(result.estimates.index, x, strict=True))
        flow = np.log(survey["flow_kg_day"].to_numpy())
        utility = [
            v["b_rate"] * survey[f"{m}_rate"] / 1000
            + v["b_hours"] * survey[f"{m}_hours"]
            + (m != "truck") * (v.get(f"asc_{m}", 0) + v["b_flow"] * (flow - np.log(100)))
            for m in modes
        ]
        own = {
            kind: np.array([v.get(f"{kind}_{m}", 0) for m in modes])[chosen]
            for kind in ("lot", "sigma", "rho")
        }
        mean = (
            v["lot_const"]
            + v["lot_flow"] * flow
            + v["lot_value"] * np.log(survey["value_per_kg"])
            + own["lot"]
        )
        e = ((np.log(survey["weight_kg"]) - mean) / own["sigma"]).to_numpy()
        j = special.ndtri(special.softmax(utility, axis=0)[chosen, rows])
        choice = special.ndtr((j + own["rho"] * e) / np.sqrt(1 - own["rho"] ** 2))
        return np.log(np.exp(-(e**2) / 2) / np.sqrt(2 * np.pi) / own["sigma"] * choice).sum()

    x, se = result.estimates["estimate"].to_numpy(), result.estimates["se"].to_numpy()
    assert result.loglike == pytest.approx(loglike(x))
    assert abs(optimize.approx_fprime(x, loglike, 1e-6 * se) * se).max() < 0.01


def test_the_four_estimators_are_compared_side_by_side():
    result = roy.fit(holdout=0.3)
    table = result.comparison.set_index(["model", "sample"])
    for sample in ("in-sample", "held-out"):
        assert (
            table.xs(sample, level="sample").loc[["two_step (linear)", "restricted", "fiml"], "lot_r2"].min()
            > 0.5
        )
    # Estimator 1 frees what estimator 2 holds, so on its own rows it cannot fit worse.
    assert (
        table.loc[("two_step (linear)", "in-sample"), "lot_r2"]
        > table.loc[("restricted", "in-sample"), "lot_r2"]
    )
    estimates = result.comparison_estimates
    assert estimates.loc["theta", "two_step (linear)"] == estimates.loc["theta", "restricted"]
    assert ("iterated", "in-sample") in table.index


def test_an_iteration_that_does_not_settle_says_so():
    result = CASES["mode and lot, iterated"].fit()
    assert result.converged
    assert "solved for directly" in result.warnings[0]


def test_the_nested_gradient_and_hessian_are_those_of_the_value():
    spec, survey, _ = prepare(check_spec(nested.spec, ""), [], nested.survey(rows=300))
    choices = ChoiceSet.of(completed(spec, survey), survey)
    weight = np.random.default_rng(0).uniform(0.5, 2, 300)
    likelihood = LogitLikelihood(Tree.of(spec), choices, chosen_in(spec, survey, choices), weight)
    x = np.array([nested.truth[name] for name in likelihood.names])
    _, gradient, hessian = likelihood.derivatives(x)

    def differenced(function):
        return np.array([function(x + step) - function(x - step) for step in 1e-6 * np.eye(len(x))]) / 2e-6

    assert gradient == pytest.approx(differenced(likelihood.value), rel=1e-5, abs=1e-5)
    assert gradient == pytest.approx(likelihood.scores(x) @ weight)
    assert hessian == pytest.approx(differenced(lambda x: likelihood.derivatives(x)[1]), rel=1e-5, abs=1e-4)


def test_a_long_survey_searched_on_a_sample_first_reaches_the_same_peak():
    survey = nested.survey(rows=1000)
    once, many = nested.fit(survey), nested.fit(survey.iloc[np.arange(61_000) % 1000])
    assert many.loglike == pytest.approx(61 * once.loglike, abs=1e-4)
    assert many.estimates["se"].to_numpy() * 61**0.5 == pytest.approx(
        once.estimates["se"].to_numpy(), rel=1e-3
    )
