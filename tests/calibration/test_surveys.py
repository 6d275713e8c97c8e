"""Surveys in other shapes give the same fit, and limits and weights do what they say."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import calibration
from calibration.estimation.survey import Survey
from calibration.fitting.estimate import Split
from calibration.kernels import build
from scenarios.errors import InputError

from .known import CASES, fiml, week

flat, probit = CASES["multinomial logit"], CASES["probit"]
MODES = ["truck", "ship", "rail"]


def assert_same(first, second, columns=("estimate", "se", "robust_se")):
    expected = second.estimates.loc[first.estimates.index, list(columns)].to_numpy()
    assert first.estimates[list(columns)].to_numpy() == pytest.approx(
        expected, rel=1e-3, abs=1e-6, nan_ok=True
    )


@pytest.fixture
def long_survey():
    wide = fiml.survey(rows=500).rename_axis("shipment").reset_index()
    wide["rail_open"] = (wide["mode"] == "rail") | (wide["shipment"] % 3 > 0)
    parts = [
        wide.assign(by=m, rate=wide[f"{m}_rate"], hours=wide[f"{m}_hours"], taken=wide["mode"] == m)
        for m in MODES
    ]
    long = pd.concat([parts[0], parts[1], parts[2][wide["rail_open"]]]).sample(frac=1, random_state=0)
    long["weight_kg"] = long["weight_kg"].where(long["taken"])
    alternatives = {
        m: keys | {"utility": keys["utility"] | {"b_rate": "rate / 1000", "b_hours": "hours"}}
        for m, keys in fiml.spec["alternatives"].items()
    }
    case = fiml.but(
        alternatives=alternatives, choice="taken", long={"chooser": "shipment", "alternative": "by"}
    )
    return (
        case,
        long[["shipment", "by", "taken", "rate", "hours", "weight_kg", "flow_kg_day", "value_per_kg"]],
        wide,
    )


def test_a_long_survey_gives_the_wide_fit_and_a_kernel_for_wide_tables(long_survey):
    case, long, wide = long_survey
    given = fiml.spec["alternatives"]
    expected = fiml.but(alternatives=given | {"rail": given["rail"] | {"available": "rail_open"}}).fit(wide)
    result = case.fit(long)
    assert_same(result, expected)
    predicted = build(result.kernel).predict(wide, {"rail": wide["rail_open"]})
    assert predicted == pytest.approx(build(expected.kernel).predict(wide), abs=1e-4)


def test_a_long_survey_needs_one_chosen_row_and_no_repeats(long_survey):
    case, long, _ = long_survey
    with pytest.raises(InputError, match="exactly one row"):
        case.fit(long.assign(taken=long["taken"] & (long["shipment"] != 7)))
    with pytest.raises(InputError, match="more than once"):
        case.fit(pd.concat([long, long.head(1)]))


def test_joins_look_up_and_add_up(tmp_path):
    (tmp_path / "people.csv").write_text("home,person\n01,1\n01,2\n02,1\n03,1\n")
    (tmp_path / "homes.csv").write_text("id,urban\n2,0\n1,1\n3,0\n")
    (tmp_path / "trips.csv").write_text(
        "home,person,why\n1,1,shop\n1,1,shop\n1,1,work\n1,2,shop\n3,1,shop\n9,1,shop\n"
    )
    spec = {"model": "count", "distribution": "poisson", "data": "people.csv", "outcome": "trips"}
    spec["terms"] = {"town": "urban", "country": "1 - urban"}
    spec["join"] = {
        "homes": {"data": "homes.csv", "on": {"home": "id"}},
        "trips": {"data": "trips.csv", "on": ["home", "person"], "sum": "why == 'shop'"},
    }
    assert np.exp(calibration.fit(spec, data=tmp_path).estimates["estimate"]).tolist() == pytest.approx(
        [1.5, 0.5], rel=1e-4
    )
    (tmp_path / "homes.csv").write_text("id,urban\n2,0\n1,1\n1,0\n")
    with pytest.raises(InputError, match=r"repeats a key in 2 rows \(3, 4\)"):
        calibration.fit(spec, data=tmp_path)


def test_variables_are_for_fitting_only():
    survey = probit.survey().rename(columns={"age": "months"}).eval("months = 12 * months")
    result = probit.but(variables={"age": "months / 12"}).fit(survey)
    assert_same(result, probit.fit())
    assert result.kernel.variables == {"age", "male"}


@given(st.integers(-9, 9), st.sampled_from([0, 2000]))
def test_the_units_and_origin_of_a_term_do_not_matter(power, origin):
    survey = probit.survey()
    plain, moved = probit.fit(survey), probit.fit(survey.assign(age=(survey["age"] + origin) * 10.0**power))
    assert moved.loglike == pytest.approx(plain.loglike, abs=1e-6)
    assert moved.estimates.loc["b_age", "t"] == pytest.approx(plain.estimates.loc["b_age", "t"], rel=1e-3)


@pytest.mark.parametrize("name", [name for name in CASES if "iterated" not in name])
def test_a_frequency_is_so_many_copies_of_the_row(name):
    survey = CASES[name].survey(rows=600).assign(people=np.arange(600) % 3 + 1)
    copies = CASES[name].fit(survey.loc[survey.index.repeat(survey["people"])])
    assert copies.converged
    assert_same(CASES[name].but(frequency="people").fit(survey), copies)


def test_the_scale_of_sampling_weights_does_not_matter():
    survey = probit.survey()
    assert_same(probit.but(weight="age").fit(survey), probit.but(weight="1234.5 * age").fit(survey))


def test_copies_within_a_cluster_add_no_certainty():
    survey = probit.survey().rename_axis("home").reset_index()
    assert_same(
        probit.but(cluster="home").fit(pd.concat([survey] * 3)), probit.fit(survey), ["estimate", "robust_se"]
    )


def test_a_bound_that_binds_is_the_same_as_fixing_there():
    bounded = flat.but(parameters={"b_cost": {"lower": -0.3}}).fit()
    fixed = flat.but(parameters={"b_cost": {"fixed": -0.3, "source": "published", "note": "a book"}}).fit()
    assert bounded.loglike == pytest.approx(fixed.loglike)
    assert bounded.estimates["se"].to_numpy() == pytest.approx(
        fixed.estimates["se"].to_numpy(), rel=1e-3, nan_ok=True
    )
    assert "b_cost is held at its lower bound" in bounded.warnings[0]
    assert fixed.kernel.parameters["b_cost"].source == "published"
    assert_same(flat.but(parameters={"b_cost": {"lower": -3, "upper": -0.01, "start": -3}}).fit(), flat.fit())


def test_with_every_parameter_fixed_a_fit_only_measures():
    survey = week.survey()
    result = week.but(parameters={name: {"fixed": value} for name, value in week.truth.items()}).fit(survey)
    cells = week.kernel().predict(survey)[
        np.arange(len(survey)), survey["days"], survey["weekend"].astype(int)
    ]
    assert result.loglike == pytest.approx(np.log(cells).sum())


@given(st.integers(2, 10), st.integers(0, 100))
def test_folds_hold_each_row_out_once_and_keep_clusters_whole(folds, seed):
    cluster = np.arange(60) // 3
    _, parts = Split(folds=folds, seed=seed).parts(
        Survey({}, np.arange(60), np.ones(60), np.ones(60), cluster)
    )
    assert (np.sum(parts, axis=0) == 1).all()
    assert all(not set(cluster[held]) & set(cluster[~held]) for held in parts)


def test_held_out_rows_expose_overfitting():
    rng = np.random.default_rng(0)
    survey = pd.DataFrame({f"x{i}": rng.normal(size=150) for i in range(20)} | {"y": rng.integers(0, 2, 150)})
    spec = {
        "model": "probit",
        "outcome": "y",
        "terms": {"const": 1} | {name: name for name in survey.columns[:-1]},
    }
    measures = calibration.fit(spec, survey=survey, folds=5).measures.set_index("sample")
    assert measures.loc["held-out", "rho_squared"] < 0 < measures.loc["in-sample", "rho_squared"]


@pytest.mark.parametrize(
    "options", [{"holdout": 20}, {"folds": 1}, {"folds": 10**6}, {"holdout": 0.2, "folds": 5}]
)
def test_an_impossible_split_is_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        probit.fit(**options)
