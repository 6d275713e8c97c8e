import json

import numpy as np
import pandas as pd
import pytest

import calibration
from calibration.kernels import build
from scenarios.errors import InputError

from .known import generation

plain = generation.but(eliminate=False)


def regressors(survey):
    return np.column_stack([np.ones(len(survey)), survey[["factory_jobs", "wholesale_jobs", "area_km2"]]])


def test_the_papers_criterion_is_its_algorithm_on_a_fine_grid():
    survey = generation.survey()
    x, y = regressors(survey), survey["tonnes"].to_numpy()

    def r2(power):
        back = np.maximum(1 + power * x @ np.linalg.lstsq(x, (y**power - 1) / power)[0], 0) ** (1 / power)
        return 1 - ((y - back) ** 2).sum() / ((y - y.mean()) ** 2).sum()

    best = max(np.arange(0.002, 5, 0.002), key=r2)
    result = plain.but(criterion="r2").fit(survey)
    assert result.kernel.values["lambda"] == pytest.approx(best, abs=0.002)
    assert result.statistics["r2_paper"] == pytest.approx(r2(best), abs=1e-6)


@pytest.mark.parametrize(("power", "transform"), [(0, np.log), (1, lambda y: y - 1)])
def test_a_fixed_lambda_gives_the_log_or_the_linear_regression(power, transform):
    survey = generation.survey()
    result = plain.but(parameters={"lambda": {"fixed": power}}).fit(survey)
    expected = np.linalg.lstsq(regressors(survey), transform(survey["tonnes"]))[0]
    assert result.estimates["estimate"].to_numpy()[:4] == pytest.approx(expected)


def test_the_profile_interval_covers_lambda():
    rows = [plain.fit(generation.survey(seed)).estimates.loc["lambda"] for seed in range(100)]
    assert 88 <= sum(row["ci_low"] < 0.5 < row["ci_high"] for row in rows) <= 99


def test_a_negative_lambda_is_found_and_predictions_stay_finite():
    survey = generation.survey(rows=400)
    index = 1 + 5e-5 * survey["factory_jobs"] + np.random.default_rng(1).normal(0, 0.03, 400)
    result = plain.fit(survey.assign(tonnes=(1 - 0.5 * index) ** -2))
    assert result.estimates.loc["lambda", "ci_low"] < -0.5 < result.estimates.loc["lambda", "ci_high"] < 0
    assert np.isfinite(build(result.kernel).predict(generation.survey() * 1000)).all()


def test_smearing_removes_the_bias_of_transforming_back():
    truth = {"const": 3.0, "b_factory": 1e-4, "b_wholesale": 0, "b_area": 0, "lambda": 0.0, "sigma": 1.0}
    survey = plain.but(truth).survey(rows=20_000)
    kernel = build(plain.fit(survey).kernel)
    assert kernel.median(survey).sum() / survey["tonnes"].sum() == pytest.approx(np.exp(-0.5), abs=0.03)
    assert kernel.predict(survey).sum() / survey["tonnes"].sum() == pytest.approx(1, abs=0.02)


def test_a_term_can_have_a_lambda_of_its_own():
    case = plain.but(generation.truth | {"b_factory": 3.0, "lambda_b_factory": 0.3}, transform=["b_factory"])
    estimates = case.fit(case.survey(rows=1000)).estimates
    for name in ("lambda", "lambda_b_factory"):
        assert estimates.loc[name, "se"] < 0.1
        assert estimates.loc[name, "estimate"] == pytest.approx(
            case.truth[name], abs=3 * estimates.loc[name, "se"]
        )


def test_elimination_drops_the_idle_term_from_the_kernel():
    result = generation.fit()
    assert result.kernel.variables == {"factory_jobs", "wholesale_jobs"}
    assert "b_area" in result.warnings[0]


def test_leaving_one_out_of_the_linear_fit_gives_the_press_statistic():
    survey = generation.survey(rows=30).eval(
        "tonnes = tonnes + 5000"
    )  # so that no prediction is cut off at 0
    x, y = regressors(survey), survey["tonnes"].to_numpy()
    hat = x @ np.linalg.pinv(x)
    press = (((y - hat @ y) / (1 - np.diag(hat))) ** 2).mean()
    table = plain.fit(survey).comparison.set_index(["model", "sample"])
    assert table.loc[("linear", "held-out"), "rmse"] == pytest.approx(press**0.5)


def test_zones_with_no_tonnes_need_a_decision():
    survey = generation.survey()
    survey.loc[4, "tonnes"] = 0
    with pytest.raises(InputError, match=r"0 in row 5.*shift"):
        plain.fit(survey)
    by_r2 = plain.but(criterion="r2").fit(survey)
    assert (by_r2.converged, by_r2.loglike) == (True, None)
    assert by_r2.tests.empty
    shifted = plain.but(shift=100).fit(survey)
    assert build(shifted.kernel).predict(survey).mean() == pytest.approx(survey["tonnes"].mean(), rel=0.02)


def test_a_prediction_below_the_inverses_domain_is_no_tonnes():
    survey = pd.DataFrame({"x": np.arange(1.0, 9), "y": [1.0, 1, 2, 3, 20, 50, 80, 110]})
    spec = {
        "model": "box_cox",
        "outcome": "y",
        "terms": {"a": 1, "b": "x"},
        "parameters": {"lambda": {"fixed": 2}},
    }
    result = calibration.fit(spec, survey=survey)
    assert "cannot be transformed back in 2 rows (1, 2)" in result.warnings[0]
    assert build(result.kernel).median(survey)[:2].tolist() == [0, 0]


def test_a_bounded_coefficient_stays_within_its_bound():
    limits = {"lambda": {"fixed": 0.5}, "b_factory": {"upper": 0.02}}
    bounded = plain.but(parameters=limits).fit()
    fixed = plain.but(parameters=limits | {"b_factory": {"fixed": 0.02}}).fit()
    assert bounded.kernel.values == pytest.approx(fixed.kernel.values)


def test_the_written_profile_is_the_likelihood_at_each_lambda(tmp_path):
    survey = generation.survey()
    x, y = regressors(survey), survey["tonnes"].to_numpy()
    plain.but(compare=False).fit(survey).write(tmp_path)
    points = [p for p in json.loads((tmp_path / "fit.json").read_text())["profile"] if 0.1 < p["lambda"] < 2]
    assert len(points) > 8
    for point in points:
        power = point["lambda"]
        variance = np.linalg.lstsq(x, (y**power - 1) / power)[1][0] / len(y)
        loglike = -len(y) / 2 * (np.log(2 * np.pi * variance) + 1) + (power - 1) * np.log(y).sum()
        assert point["value"] == pytest.approx(loglike)
