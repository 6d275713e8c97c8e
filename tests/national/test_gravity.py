import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.spatial.distance import cdist

import calibration
from calibration.kernels.gravity.kernel import Gravity, distribute
from scenarios import InputError
from scenarios.specs.kernel_file import read_kernel

CODES = [f"{k:02}" for k in range(1, 13)]
XY = np.random.default_rng(3).uniform(0, 300, (12, 2))
KM = cdist(XY, XY) + np.diag(np.full(12, 0.51 * 10))  # a zone of 100 km² has a mean trip of 5.1 km
BLOCKS = {"a": CODES[:4], "b": CODES[4:8], "c": CODES[8:]}
OFF = ~np.eye(12, dtype=bool)


def exact(weight):
    size = np.random.default_rng(1).uniform(5, 50, (2, 12))
    return np.outer(*size) * weight


@pytest.fixture
def fit(tmp_path):
    zones = pd.DataFrame({"zone": CODES, "x_km": XY[:, 0], "y_km": XY[:, 1], "area_km2": 100})
    zones.to_csv(tmp_path / "zones.csv", index=False)

    def run(flows, folds=None, **keys):
        pd.DataFrame(flows, CODES, CODES).to_csv(tmp_path / "od.csv", index_label="from")
        spec = {"model": "gravity", "data": "od.csv", "zones": {"file": "zones.csv"}}
        return calibration.fit(spec | {"impedance": "straight_line"} | keys, data=tmp_path, folds=folds)

    return run


@pytest.mark.parametrize(
    ("keys", "weight", "beta"),
    [
        ({"per": 100}, np.exp(-0.012 * KM), 1.2),
        ({"decay": "power"}, KM**-1.4, 1.4),
        ({"impedance": "distance"}, np.exp(-0.013 * KM), 0.01),  # roads are 1.3 times as long
        ({"impedance": "time", "skims": {"local_kmh": 30, "trunk_kmh": 30}}, np.exp(-0.026 * KM), 0.01),
    ],
)
def test_beta_is_recovered_and_held_out_pairs_are_predicted(fit, keys, weight, beta):
    found = fit(exact(weight), folds=4, **keys)
    assert found.kernel.values["beta"] == approx(beta, rel=1e-6)
    assert found.measures.set_index("sample").common_part["held-out"] == approx(1, abs=1e-6)


def test_the_estimate_and_its_errors_are_those_of_a_poisson_regression(fit):
    flows = np.random.default_rng(5).poisson(
        exact(np.exp(-0.01 * KM)) * np.random.default_rng(6).gamma(4, 0.25, KM.shape)
    )
    i, j = np.nonzero(OFF)
    x, y = np.column_stack([-KM[OFF], np.eye(12)[i], np.eye(12)[j][:, 1:]]), flows[OFF]
    b = np.linalg.lstsq(x, np.log(y + 1))[0]
    for _ in range(25):
        mean = np.exp(x @ b)
        inverse = np.linalg.inv(x.T * mean @ x)
        b += inverse @ x.T @ (y - mean)
    dispersion = ((y - mean) ** 2 / mean).sum() / (len(y) - x.shape[1])
    sandwich = inverse @ (x.T * (y - mean) ** 2 @ x) @ inverse
    found = fit(flows).estimates.loc["beta"]
    expected = [b[0], np.sqrt(dispersion * inverse[0, 0]), np.sqrt(sandwich[0, 0])]
    assert [found.estimate, found.se, found.robust_se] == approx(expected, rel=1e-3)


def test_the_written_kernel_meets_totals_internal_flows_and_block_flows(fit, tmp_path):
    flows = exact(np.exp(-0.01 * KM)) * np.random.default_rng(2).lognormal(0, 0.7, KM.shape)
    flows[np.diag_indices(12)] *= 20
    flows[2] = 0  # ships nothing
    flows[5, 5] = 0  # keeps nothing
    flows[7, OFF[7]] = flows[OFF[7], 7] = 0  # trades with itself alone
    flows[:4, 8:] = 0  # a pair of blocks with no trade
    fit(flows, blocks=BLOCKS).write(tmp_path / "out")
    kernel = Gravity(read_kernel(tmp_path / "out/kernel.toml"))
    fitted = kernel.predict(CODES, flows.sum(axis=1), flows.sum(axis=0), KM)

    def by_block(matrix):
        return matrix.reshape(3, 4, 3, 4).sum(axis=(1, 3))

    for axis in (0, 1):
        assert fitted.sum(axis) == approx(flows.sum(axis), rel=1e-6)
    assert fitted.diagonal() == approx(flows.diagonal(), rel=1e-5)
    assert by_block(fitted) == approx(by_block(flows), rel=1e-5)
    assert fitted[OFF] != approx(flows[OFF], rel=0.1)


def test_the_papers_factor_on_a_zones_own_impedance_is_reported(fit):
    found = fit(exact(np.exp(-0.01 * np.where(OFF, KM, 3 * KM))))
    assert found.intrazonal["lambda"].to_numpy() == approx(3, rel=1e-4)


def test_suppressed_cells_are_not_read_as_zero(fit):
    whole = exact(np.exp(-0.01 * KM))
    flows = np.where(np.random.default_rng(4).random(KM.shape) < 0.2, np.nan, whole)
    flows[0, 0] = np.nan
    found = fit(flows)
    assert found.kernel.values["beta"] == approx(0.01)
    assert found.flows == approx(whole, rel=1e-5)
    assert any("suppressed" in note for note in found.notes)


def test_a_held_out_pair_does_not_inform_its_own_prediction(fit):
    flows = exact(np.exp(-0.01 * KM))
    flows[0, 1] += 1e6
    rmse = fit(flows, folds=132).measures.set_index("sample").rmse
    assert rmse["held-out"] >= 0.999 * 1e6 / np.sqrt(132) > 10 * rmse["in-sample"]


def test_flows_that_are_all_to_the_nearest_zone_have_no_beta(fit, tmp_path):
    from scipy.optimize import linear_sum_assignment

    flows = np.zeros(KM.shape)
    flows[linear_sum_assignment(np.where(OFF, KM, 1e9))] = 10
    found = fit(flows)
    found.write(tmp_path / "out")
    assert not found.converged and not (tmp_path / "out/kernel.toml").exists()
    assert "grows for ever" in json.loads((tmp_path / "out/fit.json").read_text())["failures"][0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"blocks": {"a": CODES[:11]}}, "1 zone.s. are in no block, such as 12"),
        ({"blocks": {"a": CODES, "b": ["1"]}}, "zone 1 is listed more than once"),
        ({"blocks": {"a": [*CODES, "99"]}}, "there is no zone '99'"),
        ({"impedance": "logsum"}, "add `scenario` and `commodity`"),
        ({"scenario": "harbour"}, "either `scenario`, or .zones."),
        ({"tonnes": "steel"}, "a square table has no named columns"),
    ],
)
def test_bad_specs_are_refused(fit, keys, message):
    with pytest.raises(InputError, match=message):
        fit(exact(1 / KM), **keys)


@given(st.integers(0, 10_000), st.floats(0, 3), st.floats(0, 0.5))
def test_totals_are_met_however_steep_the_decay_and_whatever_is_unreachable(seed, beta, barred):
    rng = np.random.default_rng(seed)
    generation, attraction = rng.lognormal(0, 2, (2, 12)) * (rng.random((2, 12)) < 0.8)
    flows = distribute(generation, attraction, np.where(rng.random(KM.shape) < barred, np.inf, KM), beta)
    assert flows.sum(axis=1) == approx(generation, rel=1e-6)
    assert flows.sum(axis=0) == approx(attraction * generation.sum() / attraction.sum(), rel=1e-6)


def test_an_unreachable_pair_has_no_flow_when_the_totals_allow():
    flows = distribute(np.array([2.0, 3]), np.array([4.0, 1]), np.array([[1, np.inf], [5, 1]]), 0.1)
    assert flows[0, 1] == 0 and flows == approx(np.array([[2, 0], [2, 1]]))
