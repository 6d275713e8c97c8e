"""A logit fitted to groups of alternatives, and to aggregate tonnes."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import calibration
import sim
from scenarios import InputError

TRUE = {"b_cost": -0.8, "asc_ferry": -0.4, "asc_ship": 0.3, "asc_rail": -0.6, "theta_hire": 0.5}
MODES = ("road", "ferry", "ship", "rail")
SPEC = {
    "model": "logit",
    "alternatives": {m: {"utility": {"b_cost": m} | ({} if m == "road" else {f"asc_{m}": 1})} for m in MODES},
    "nests": {"hire": ["road", "ferry", "ship"]},
    "groups": {"truck": ["road", "ferry"]},
}
TOTALS = SPEC | {"totals": {"truck": "truck_t", "ship": "ship_t", "rail": "rail_t"}}


def chances(costs, values):
    """Of truck, ship and rail, by the textbook formula."""
    v = {m: values["b_cost"] * costs[m] + values.get(f"asc_{m}", 0) for m in MODES}
    inner = {m: np.exp(v[m] / values["theta_hire"]) for m in MODES[:3]}
    total = sum(inner.values())
    hire = 1 / (1 + np.exp(v["rail"]) / total ** values["theta_hire"])
    return np.array([hire * (inner["road"] + inner["ferry"]) / total, hire * inner["ship"] / total, 1 - hire])


def costs(rows):
    return pd.DataFrame(np.random.default_rng(0).uniform(0, 4, (rows, 4)), columns=MODES)


def aggregates():
    pairs = costs(60)
    pairs[["truck_t", "ship_t", "rail_t"]] = (chances(pairs, TRUE) * np.arange(1, 61)).T
    return pairs


def test_exact_tonnes_by_pair_give_back_the_parameters():
    found = calibration.fit(TOTALS, survey=aggregates(), folds=3)
    assert found.kernel.values == approx(TRUE, abs=1e-4)
    assert found.shares.predicted.to_numpy() == approx(found.shares.observed.to_numpy(), abs=1e-5)
    assert set(found.shares.label) == {"truck", "ship", "rail"}


def test_records_of_groups_have_the_likelihood_and_errors_of_the_formula():
    records = costs(1500)
    chosen = (np.random.default_rng(1).random(1500) > chances(records, TRUE).cumsum(axis=0)).sum(axis=0)
    records["mode"] = np.array(["truck", "ship", "rail"])[chosen]
    found = calibration.fit(SPEC | {"choice": "mode"}, survey=records)
    names, x = list(found.estimates.index), found.estimates.estimate.to_numpy()

    def rows(x):
        return np.log(chances(records, dict(zip(names, x, strict=True)))[chosen, np.arange(1500)])

    steps = 1e-4 * np.eye(5)

    def scores(x):
        return np.array([rows(x + step) - rows(x - step) for step in steps]) / 2e-4

    inverse = np.linalg.inv([(scores(x - step) - scores(x + step)).sum(axis=1) / 2e-4 for step in steps])
    assert found.loglike == approx(rows(x).sum())
    assert scores(x).sum(axis=1) == approx(0, abs=1e-2)
    assert found.estimates.se.to_numpy() == approx(np.sqrt(inverse.diagonal()), rel=1e-3)
    sandwich = inverse @ scores(x) @ scores(x).T @ inverse
    assert found.estimates.robust_se.to_numpy() == approx(np.sqrt(sandwich.diagonal()), rel=1e-3)


def test_missing_and_impossible_totals_are_left_out_aloud():
    pairs = aggregates()
    pairs.loc[0, "rail_t"] = np.nan
    rail = SPEC["alternatives"]["rail"] | {"available": "rail < 3.9"}
    found = calibration.fit(TOTALS | {"alternatives": SPEC["alternatives"] | {"rail": rail}}, survey=pairs)
    assert "Left out for a missing total: row 1." in found.notes
    assert any("of 'rail', which is not available" in note for note in found.notes)
    assert found.kernel.values == approx(TRUE, abs=1e-4)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"totals": {"truck": "truck_t", "ship": "ship_t"}}, "totals.rail is missing"),
        ({"totals": TOTALS["totals"] | {"ferry": "1"}}, "totals.ferry is no group"),
        ({"totals": TOTALS["totals"] | {"rail": "-rail_t"}}, "totals.rail is negative"),
        ({"groups": {"truck": ["road", "fery"]}}, "did you mean 'ferry'"),
        ({"choice": "mode"}, "take the place of `choice`"),
    ],
)
def test_bad_specs_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        calibration.fit(TOTALS | keys, survey=aggregates())


def test_a_fit_on_a_scenarios_offers_recovers_the_tree_that_made_the_tonnes(coast, tmp_path):
    scenario = coast()
    pairs = sim.demand(scenario).pivot_table(
        "tonnes", ["origin_zone", "destination_zone"], "mode", fill_value=0
    )
    tree = scenario.kernels["tree"].model_dump(include={"model", "alternatives", "nests"}, exclude_unset=True)
    spec = tree | {
        "scenario": str(tmp_path / "coast.toml"),
        "origin": "origin_zone",
        "destination": "destination_zone",
        "groups": {"truck": ["own_road", "hire_road", "hire_expressway"], "ferry": ["ferry", "ferry_2"]},
        "totals": {name: name for name in ("truck", "ferry", "rail")},
        "parameters": {"asc_own": {"fixed": -1.0}, "theta_hire": {"fixed": 0.6}},
    }
    found = sim.fit(spec, survey=pairs.reset_index())
    assert found.kernel.values == approx(scenario.kernels["tree"].values, abs=1e-4)
    with pytest.raises(InputError, match=r"call sim\.fit"):
        calibration.fit(spec, survey=pairs.reset_index())
