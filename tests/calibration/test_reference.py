"""Agreement with specialist packages on public data, and with the shopping paper's table 1."""

import json

import numpy as np
import pytest

import calibration
from calibration.kernels import build


@pytest.fixture
def case(public_data):
    def read(name):
        folder = public_data(f"reference/{name}")
        return json.loads((folder / "expected.json").read_text()), folder

    return read


def assert_matches(result, expected, robust=None):
    assert result.converged
    assert result.loglike == pytest.approx(expected["loglike"], abs=1e-3)
    for name, value in expected["estimates"].items():
        ours, se = result.estimates.loc[name], expected["se_classical"][name]
        assert ours["estimate"] == pytest.approx(value, abs=0.01 * se), name
        assert ours["se"] == pytest.approx(se, rel=0.01), name
        assert ours["robust_se"] == pytest.approx((robust or expected["se_robust"])[name], rel=0.01), name


def logit_spec(peer):
    names = peer["alternatives"]
    return {
        "model": "logit",
        "data": "data.csv",
        "choice": peer["choice"],
        "alternatives": {
            name: {"code": int(k), "available": peer["availability"][k], "utility": peer["utilities"][k]}
            for k, name in names.items()
        },
        "nests": {nest: [names[str(k)] for k in members] for nest, members in peer["nests"].items()},
    } | ({"weight": peer["weight"]} if peer["weight"] else {})


def terms(names, prefix=""):
    return {prefix + name: 1 if name == "const" else name for name in names}


@pytest.mark.parametrize("name", ["swissmetro_mnl", "swissmetro_nl", "mtc_nl"])
def test_logits_match_biogeme(case, name):
    expected, folder = case(name)
    assert_matches(calibration.fit(logit_spec(expected["spec"]), data=folder), expected)


def test_sampling_weights_are_squared_in_the_sandwich(case):
    expected, folder = case("swissmetro_mnl_weighted")
    result = calibration.fit(logit_spec(expected["spec"]), data=folder)
    assert_matches(result, expected, expected["robust_conventions"]["w_squared"])


@pytest.mark.parametrize(("name", "model"), [("probit_mroz", "probit"), ("oprobit_anes96", "ordered_probit")])
def test_probits_match_statsmodels(case, name, model):
    expected, folder = case(name)
    spec = {"model": model, "data": "data.csv", "outcome": expected["outcome"]}
    assert_matches(calibration.fit(spec | {"terms": terms(expected["regressors"])}, data=folder), expected)


def test_joint_probit_matches_openmx_and_polycor(case):
    expected, folder = case("biprobit_ordered_binary_anes96")
    for key in ("estimates", "se_classical", "se_robust"):
        expected[key] = {name.replace("y1_cut", "cut"): value for name, value in expected[key].items()}
    spec = {
        "model": "joint_probit",
        "data": "data.csv",
        "ordered": {"outcome": "selfLR", "terms": terms(["age", "educ", "TVnews"], "y1_")},
        "binary": {"outcome": "vote", "terms": terms(["const", "age", "educ", "income"], "y2_")},
    }
    assert_matches(calibration.fit(spec, data=folder), expected)

    spec |= {"ordered": {"outcome": "selfLR"}, "binary": {"outcome": "vote", "terms": {"y2_cut": -1}}}
    rho, peer = calibration.fit(spec, data=folder).estimates.loc["rho"], expected["no_regressor_variant"]
    assert rho["estimate"] == pytest.approx(peer["estimates"]["rho"], abs=0.01 * peer["se_classical"]["rho"])
    assert rho["se"] == pytest.approx(peer["se_classical"]["rho"], rel=0.01)


def test_box_cox_matches_mass(case):
    expected, folder = case("boxcox_trees")
    spec = {"model": "box_cox", "data": "data.csv", "outcome": "Volume"}
    result = calibration.fit(spec | {"terms": terms(["const", *expected["regressors"]])}, data=folder)
    assert_matches(result, expected)
    power = result.estimates.loc["lambda"]
    assert power["estimate"] == pytest.approx(expected["lambda"], abs=1e-5)
    assert [power["ci_low"], power["ci_high"]] == pytest.approx(expected["lambda_ci95_profile"], abs=1e-4)
    assert result.estimates.loc["sigma", "estimate"] == pytest.approx(expected["sigma_ols"], rel=1e-4)
    profile = dict(zip(*expected["mass_profile"].values(), strict=True))
    for test, at in (("log", 0), ("linear", 1)):
        ratio = 2 * (expected["mass_profile_max"] - profile[at])
        assert result.tests.loc[test, "likelihood_ratio"] == pytest.approx(ratio, abs=1e-4)


@pytest.mark.parametrize(
    ("day", "loglike", "independent", "values"),
    [
        ("saturday", -579.760, -601.126, [0.514, 0.823, -1.238, 0.026, -0.769]),
        ("sunday", -605.420, -607.746, [0.178, 0.826, -1.243, -0.149, -0.446]),
    ],
)
def test_table_1_matches_the_fit_by_numerical_integration(day, loglike, independent, values):
    result = calibration.fit(f"shopping-{day}")
    assert result.observations == 297
    assert result.loglike == pytest.approx(loglike, abs=1e-3)
    names = ["rho", "weekday_const", "weekday_male", f"{day}_const", f"{day}_male"]
    assert result.estimates.loc[names, "estimate"].tolist() == pytest.approx(values, abs=1e-3)
    ratio = result.tests.loc["no correlation", "likelihood_ratio"]
    assert ratio == pytest.approx(2 * (loglike - independent), abs=3e-3)


def test_the_saturday_kernel_has_as_many_men_shop_as_table_1():
    cells = build(calibration.fit("shopping-saturday").kernel).predict({"male": np.ones(1)})
    assert cells[0, :, 1].sum() == pytest.approx(33 / 145, abs=0.005)
