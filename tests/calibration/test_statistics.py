"""The figures that come with a fit, against their textbook formulas."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import calibration
from calibration.kernels import build

from .known import CASES, fiml, nested, orders

flat = CASES["multinomial logit"]


def test_a_two_by_two_table_worked_out_in_closed_form():
    survey = pd.DataFrame({"far": [0, 0, 1, 1], "mode": ["road", "rail"] * 2, "n": [40, 10, 20, 30]})
    spec = {"model": "logit", "choice": "mode", "frequency": "n"}
    spec["alternatives"] = {"road": {}, "rail": {"utility": {"asc": 1, "b_far": "far"}}}
    result = calibration.fit(spec, survey=survey)
    loglike, constants = survey["n"] @ np.log([0.8, 0.2, 0.4, 0.6]), 60 * np.log(0.6) + 40 * np.log(0.4)
    assert result.estimates.loc["b_far", "estimate"] == pytest.approx(np.log(6), abs=1e-4)
    assert result.estimates.loc["b_far", "se"] == pytest.approx(np.sqrt((1 / survey["n"]).sum()), rel=1e-4)
    expected = {
        "aic": 4 - 2 * loglike,
        "bic": 2 * np.log(100) - 2 * loglike,
        "rho_squared": 1 - loglike / (100 * np.log(0.5)),
        "rho_squared_adjusted": 1 - (loglike - 2) / (100 * np.log(0.5)),
        "rho_squared_constants": 1 - loglike / constants,
        "hit_rate": 0.7,
    }
    assert {key: result.statistics[key] for key in expected} == pytest.approx(expected)
    assert result.shares["predicted"].tolist() == pytest.approx([0.6, 0.4], abs=1e-5)
    peer = stats.chi2_contingency([[40, 10], [20, 30]], correction=False, lambda_="log-likelihood")
    assert result.tests.loc["constants only", ["likelihood_ratio", "p_value"]].tolist() == pytest.approx(
        peer[:2]
    )


def test_the_constants_only_baseline_respects_availability():
    result = flat.fit()
    constants = result.loglike - result.tests.loc["constants only", "likelihood_ratio"] / 2
    assert result.statistics["rho_squared_constants"] == pytest.approx(1 - result.loglike / constants)


def test_elasticities_are_the_probability_weighted_logit_ones():
    survey = flat.survey()
    result = flat.fit(survey)
    p, slope = (
        build(result.kernel).predict(survey),
        result.kernel.values["b_cost"] * survey["cost_network"] / 1000,
    )
    row = result.elasticities.loc["cost_network"]
    assert row["network"] == pytest.approx(np.average(slope * (1 - p[:, 6]), weights=p[:, 6]), rel=1e-6)
    assert row["own_large"] == pytest.approx(np.average(-slope * p[:, 6], weights=p[:, 0]), rel=1e-6)


def test_the_value_of_time_has_the_error_of_a_ratio():
    result = fiml.fit()
    at = [result.kernel.covariance.names.index(name) for name in ("b_hours", "b_rate")]
    time, cost = (result.kernel.values[name] for name in ("b_hours", "b_rate"))
    slope = 1000 * np.array([1 / cost, -time / cost**2])
    error = np.sqrt(slope @ np.array(result.kernel.covariance.matrix)[np.ix_(at, at)] @ slope)
    found = result.derived.loc["value_of_time", ["estimate", "robust_se"]]
    assert found.tolist() == pytest.approx([1000 * time / cost, error], rel=1e-5)


def test_nests_and_a_users_own_restriction_are_tested():
    survey = nested.survey()
    result = nested.but(tests={"lot": {"b_lot": 0}}).fit(survey)
    assert result.tests.loc["no nests", "likelihood_ratio"] == pytest.approx(
        2 * (result.loglike - flat.fit(survey).loglike)
    )
    assert result.tests.loc["no nests", "df"] == 3
    assert result.tests.loc["lot", "robust_wald"] == pytest.approx(result.estimates.loc["b_lot", "t"] ** 2)


def test_the_count_likelihood_and_classes_are_scipys():
    survey = orders.survey()
    result = orders.fit(survey)
    mean, size = build(result.kernel).predict(survey, 30), 1 / result.kernel.values["dispersion"]
    law = stats.nbinom(size, size / (size + mean))
    assert result.loglike == pytest.approx(law.logpmf(survey["orders"]).sum())
    assert result.shares.set_index("label").loc["3-5", "predicted"] == pytest.approx(
        (law.cdf(5) - law.cdf(2)).mean()
    )
