"""What cannot be estimated is named."""

from itertools import combinations_with_replacement

import numpy as np
import pandas as pd
import pytest

import calibration
from scenarios.errors import InputError

from .known import CASES, fiml, nested, orders, roy, week

flat = CASES["multinomial logit"]


def with_terms(case, alternatives, **terms):
    given = case.spec["alternatives"]
    changed = {name: given[name] | {"utility": given[name]["utility"] | terms} for name in alternatives}
    return case.but(alternatives=given | changed)


def refusal(case, survey):
    with pytest.raises(InputError) as caught:
        case.fit(survey)
    return str(caught.value)


@pytest.fixture
def survey():
    return flat.survey(rows=500)


def test_collinear_terms_are_named_and_no_others(survey):
    message = refusal(with_terms(flat, ["network"], b_tonnes="weight_kg / 1000 + 2"), survey)
    assert "asc_network, b_lot and b_tonnes are collinear" in message


def test_a_constant_on_every_alternative_is_not_identified(survey):
    assert "collinear" in refusal(with_terms(flat, ["hire_charter_small"], asc_last=1), survey)


def test_a_term_common_to_all_alternatives_is_not_identified(survey):
    message = refusal(with_terms(flat, flat.spec["alternatives"], b_size="weight_kg / 3"), survey)
    assert "b_size is not identified: its term never differs" in message


def test_a_chosen_alternative_that_is_unavailable_is_given_with_its_lines(survey, tmp_path):
    survey.loc[[3, 40], ["operation", "weight_kg"]] = "own_light", 900
    survey.to_csv(tmp_path / "s.csv", index=False)
    with pytest.raises(InputError, match=r"'own_light' is chosen but unavailable in 2 rows \(5, 42\)"):
        calibration.fit(flat.spec | {"data": "s.csv"}, data=tmp_path)


@pytest.mark.parametrize("name", ["network", "hire_charter_small"])
def test_an_alternative_that_nobody_chose_is_named(survey, name):
    assert f"nobody chose the alternative '{name}'" in refusal(flat, survey[survey["operation"] != name])


def test_missing_values_are_named_unless_their_alternative_is_unavailable(survey):
    survey.loc[survey["weight_kg"] > 350, "cost_own_light"] = np.nan
    assert flat.fit(survey).converged
    survey.loc[6, "cost_network"] = np.nan
    assert '"cost_network / 1000" is missing, infinite or undefined in row 7' in refusal(flat, survey)
    assert flat.but(filter="not missing(cost_network)").fit(survey).observations == 499


def test_an_unknown_answer_and_an_unknown_column_are_named(survey):
    survey.loc[2, "operation"] = "barge"
    assert "'barge' in row 3" in refusal(flat, survey)
    assert "did you mean 'weight_kgs'" in refusal(flat, survey.rename(columns={"weight_kg": "weight_kgs"}))


@pytest.mark.parametrize("case", [flat, nested], ids=["flat", "nested"])
@pytest.mark.parametrize("rows", [500, 1])
def test_separation_in_a_logit_is_named(case, rows, survey):
    survey["flag"] = (survey["operation"] == "network") & (
        (survey["operation"] == "network").cumsum() <= rows
    )
    result = with_terms(case, ["network"], b_flag="flag").fit(survey)
    assert (result.converged, result.kernel) == (False, None)
    assert "separation" in result.failures[0]
    assert "b_flag" in result.failures[0]


@pytest.mark.parametrize(
    ("name", "outcome"), [("probit", "shops"), ("ordered probit", "days"), ("negative binomial", "orders")]
)
def test_separation_in_other_models_is_named(name, outcome):
    survey = CASES[name].survey()
    survey["flag"] = (survey[outcome] == 0) & (survey["age"] > 70)
    result = CASES[name].but(terms=CASES[name].spec["terms"] | {"b_flag": "flag"}).fit(survey)
    assert "separation by b_flag:" in result.failures[0]


def test_separation_by_a_continuous_term_is_named_and_a_near_miss_is_not():
    survey = pd.DataFrame({"x": np.arange(200.0), "y": np.arange(200) >= 120})
    spec = {"model": "probit", "outcome": "y", "terms": {"const": 1, "b": "x"}}
    assert "separation by const and b" in calibration.fit(spec, survey=survey).failures[0]
    survey.loc[[119, 120], "y"] = True, False
    assert calibration.fit(spec, survey=survey).converged


def test_a_nest_parameter_above_one_is_named_and_held():
    wrong = nested.but(nests={"mixed": ["own_large", "hire_charter_small", "network"]})
    result = wrong.fit(nested.survey())
    assert result.kernel.values["theta_mixed"] == pytest.approx(1)
    assert result.loglike == pytest.approx(flat.fit(nested.survey()).loglike)
    assert any("theta_mixed goes to 1." in text and "outside (0, 1]" in text for text in result.warnings)


def test_a_nest_cannot_exceed_its_parent():
    case = nested.but(parameters={"theta_charter": {"lower": 0.9}})
    result = case.fit()
    assert result.kernel.values["theta_hire"] == pytest.approx(0.9)
    assert any("theta_charter would exceed theta_hire" in text for text in result.warnings)


def test_a_nest_of_everything_is_not_identified(survey):
    result = flat.but(nests={"all": list(flat.spec["alternatives"])}).fit(survey)
    assert "Not identified" in result.failures[0]
    assert "theta_all" in result.failures[0]


def test_a_false_peak_of_a_three_level_tree_is_passed_by():
    """These few rows have two peaks. With the thetas fixed there is only one, so a grid finds the best."""
    case = nested.but(
        nests={"a": ["own_large", "b"], "b": ["network", "c"], "c": ["own_small", "hire_charter_small"]}
    )
    survey = nested.survey(27, rows=80)
    result = case.fit(survey)
    assert any("several peaks" in text for text in result.warnings)
    grid = [
        case.but(parameters={f"theta_{n}": {"fixed": theta} for n, theta in zip("cba", thetas, strict=True)})
        .fit(survey)
        .loglike
        for thetas in combinations_with_replacement([0.05, 0.1, 0.2, 0.35, 0.6, 0.9, 1.0], 3)
    ]
    assert max(grid) <= result.loglike < max(grid) + 0.01


def test_lambda_needs_an_attribute_of_its_own():
    case = week.but(dependence=True, binary=week.spec["binary"] | {"terms": week.spec["ordered"]["terms"]})
    assert "lambda is not identified" in refusal(case, week.survey())
    assert {"ordered_const", "binary_const"} <= set(
        case.but(dependence=False).fit(week.survey()).estimates.index
    )


def test_diaries_cannot_tell_rho():
    case = CASES["joint probit, one-day diaries"]
    assert "rho is not identified" in refusal(case.but(parameters={}), case.survey())


def test_dummies_that_add_up_to_the_thresholds_are_named():
    case = CASES["ordered probit"]
    message = refusal(case.but(terms={"b_male": "male", "b_female": "1 - male"}), case.survey())
    assert "the thresholds, b_male and b_female are collinear" in message


def test_poisson_counts_fitted_as_negative_binomial_say_so():
    survey = pd.DataFrame({"orders": [2, 3, 4] * 50})
    result = orders.but(terms={"const": 1}).fit(survey)
    assert result.kernel.values["const"] == pytest.approx(np.log(3 / 30))
    assert '"poisson"' in result.warnings[-1]


@pytest.mark.parametrize(
    ("case", "column", "value", "message"),
    [
        (orders, "orders", -9, "should be a count, but is -9"),
        (CASES["probit"], "shops", 2, "should be 0 or 1"),
        (CASES["ordered probit"], "days", 9, "not one of categories"),
        (fiml, "weight_kg", 0, "should be above 0"),
        (orders.but(weight="age"), "age", -1, "is negative in row 1"),
        (orders.but(frequency="age / 2"), "age", 1, "not a whole number"),
    ],
)
def test_impossible_values_are_refused(case, column, value, message):
    survey = case.survey(rows=200).astype({column: float})
    survey.loc[0, column] = value
    assert message in refusal(case, survey)


@pytest.mark.parametrize(
    ("case", "keys", "message"),
    [
        (flat, {"parameters": {"b_cots": {"fixed": 0}}}, "did you mean 'b_cost'"),
        (flat, {"parameters": {"b_cost": -1}}, "write { fixed = -1 }"),
        (flat, {"parameters": {"b_cost": {"lower": 1, "upper": 0}}}, "lower should be below upper"),
        (flat, {"criterion": "r2"}, "belongs to box_cox"),
        (flat, {"nests": {"one": ["network"]}}, "theta_one is not identified"),
        (flat, {"format_version": 2}, "upgrade"),
        (nested, {"parameters": {"theta_own": {"fixed": 1.5}}}, "outside (0, 1]"),
        (
            nested,
            {"parameters": {"theta_charter": {"lower": 0.8}, "theta_hire": {"upper": 0.5}}},
            "no possible value",
        ),
        (fiml, {"estimator": "iterated"}, "Roy's identity needs `budget`"),
        (roy, {"budget": "truck_price + 1"}, "exactly the budget"),
    ],
)
def test_mistakes_in_a_spec_are_explained(case, keys, message):
    assert message in refusal(case.but(**keys), case.survey(rows=300))
