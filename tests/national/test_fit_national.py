import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from typer.testing import CliRunner

import calibration
import scenarios
import sim
from scenarios import InputError
from scenarios.parsing.documents import read_toml
from scenarios.specs.survey import find_spec
from sim.cli import app

SPEC = """\
model = "national"
scenario = "coast.toml"
flows = { file = "od.csv", origin = "origin_zone", destination = "destination_zone", days = 2 }
regression.eliminate = false
gravity = { impedance = "logsum" }

[commodities.goods]
generation = { const = 1, b_jobs = "jobs" }
"""


@pytest.fixture
def spec(coast, tmp_path):
    """Flows that a logsum with a beta of 0.7 made."""
    keys = {"kernels.spread": "spread.toml", "commodities.goods.distribution": "spread"}
    keys |= {"commodities.goods.generation": "jobs + 10 * landed"}
    made = coast(keys, spread_toml='model = "gravity"\nimpedance = "logsum"\nparameters.beta = 0.7')
    sim.demand(made).to_csv(tmp_path / "od.csv", index=False)
    (tmp_path / "all.toml").write_text(SPEC)
    return tmp_path / "all.toml"


def test_one_command_fits_the_kernels_and_writes_a_scenario_that_uses_them(spec, tmp_path):
    out = tmp_path / "out"
    assert CliRunner().invoke(app, ["calibrate", str(spec), "--out", str(out)]).exit_code == 0
    assert json.loads((out / "fit.json").read_text())["estimates"]["goods_distribution.beta"] == approx(0.7)
    fitted = scenarios.load(out / "fitted.toml")
    assert fitted.settings.commodities["goods"].generation_kernel == "goods_generation"
    assert sim.demand(fitted).tonnes.sum() == approx(150)


def test_all_bad_input_is_refused_before_any_fit(spec, tmp_path):
    spec.write_text(SPEC.replace('"jobs"', '"job"') + "[commodities.good]\n")
    with pytest.raises(InputError) as raised:
        sim.fit_national(spec, tmp_path / "out")
    assert "did you mean 'jobs'" in str(raised.value) and "did you mean 'goods'" in str(raised.value)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("decay", "beta", "correlation"), [("exponential", 0.4505, 0.855), ("power", 1.1365, 0.886)]
)
def test_the_census_gives_the_independent_baseline(public_data, decay, beta, correlation):
    spec = read_toml(find_spec("japan-gravity")) | {"decay": decay}
    found = calibration.fit(spec, data=public_data("japan"))
    assert found.kernel.values["beta"] == approx(beta, abs=5e-5)
    assert found.statistics["correlation"] == approx(correlation, abs=5e-4)
    census = pd.read_csv(public_data("japan/freight_od_2021_3day_by_commodity.csv"))
    for axis, end in enumerate(("destination", "origin")):
        assert 3 * found.flows.sum(axis) == approx(census.groupby(end).total_t.sum().to_numpy(), rel=1e-6)


def test_japan_has_the_censuss_tonnes_and_its_future_moves_them(public_data):
    data = public_data("japan")
    base, future, observed = (
        sim.demand(scenarios.load(name, data=data)) for name in ("japan", "japan-future", "japan-census")
    )
    census = pd.read_csv(data / "freight_od_2021_3day_by_commodity.csv").iloc[:, 3:].sum() / 3
    before, after = (flows.groupby("commodity", sort=False).tonnes.sum() for flows in (base, future))
    assert before.to_numpy() == approx(census.to_numpy(), rel=1e-4)
    assert after["minerals"] == approx(0.85 * before["minerals"])
    assert observed.query("origin_zone == destination_zone").tonnes.sum() == approx(
        0.58 * census.sum(), rel=0.01
    )
    assert "none" not in set(base["mode"])
    for island in ("01", "47"):
        crossing = base[(base.origin_zone == island) != (base.destination_zone == island)]
        assert crossing.tonnes.sum() > 0 and not np.any(crossing["mode"] == "truck")
