"""The command as a user runs it, and the way from a survey through a kernel to a simulation."""

import json

import pytest
import typer
from typer.testing import CliRunner

import calibration
import scenarios
import sim
from scenarios.errors import InputError
from scenarios.parsing.documents import read_toml
from scenarios.specs.kernel_file import read_kernel
from scenarios.specs.survey import BUNDLED, bundled_specs, find_spec
from sim.cli.calibrate import calibrate

SPEC = """
model = "probit"
data = "survey.csv"
outcome = "y"
terms = { const = 1, b_x = "x" }
"""


def run(*arguments):
    app = typer.Typer()
    app.command()(calibrate)
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)


def test_a_bundled_spec_writes_a_kernel_and_a_record(tmp_path):
    assert "shopping-saturday" in bundled_specs()
    result = run("shopping-saturday", "--out", tmp_path, "--folds", 3)
    assert result.exit_code == 0
    assert "-579.760" in result.output
    assert "held-out" in result.output
    record = json.loads((tmp_path / "fit.json").read_text())
    assert (record["format_version"], record["converged"]) == (1, True)
    assert record["estimates"] == read_kernel(tmp_path / "kernel.toml").values
    assert record["se"].keys() == record["robust_se"].keys() == record["estimates"].keys()


@pytest.mark.parametrize("name", ["operation", "mode-lot", "online-orders", "generation"])
def test_every_kind_of_fit_can_be_shown(name, tmp_path):
    result = run(f"generated-{name}", "--out", tmp_path)
    assert result.exit_code == 0
    assert all(parameter in result.output for parameter in read_kernel(tmp_path / "kernel.toml").parameters)


def test_a_failed_fit_exits_3_and_leaves_no_kernel_behind(tmp_path):
    (tmp_path / "spec.toml").write_text(SPEC)
    (tmp_path / "survey.csv").write_text("x,y\n1,0\n2,1\n3,0\n4,1\n")
    arguments = tmp_path / "spec.toml", "--out", tmp_path / "out"
    assert run(*arguments).exit_code == 0
    with pytest.raises(InputError, match="--overwrite"):
        run(*arguments)
    (tmp_path / "survey.csv").write_text("x,y\n1,0\n2,0\n3,1\n4,1\n")
    result = run(*arguments, "--overwrite")
    assert result.exit_code == 3
    assert "separation" in result.output
    assert not (tmp_path / "out" / "kernel.toml").exists()
    assert json.loads((tmp_path / "out" / "fit.json").read_text())["converged"] is False


def test_a_mistyped_name_gets_a_suggestion(tmp_path):
    with pytest.raises(InputError, match="did you mean 'shopping-sunday'"):
        run("shoping-sunday", "--out", tmp_path)


def simulated(tmp_path, fits):
    overrides = {"days": 1, "warmup_days": 0, "sample": 0.1}
    for role, result in fits.items():
        result.write(tmp_path / role)
        overrides[f"kernels.{role}"] = str(tmp_path / role / "kernel.toml")
    return sim.run(scenarios.load("harbour", overrides=overrides))


def test_a_survey_of_smaller_lots_gives_a_simulation_with_more_shipments(tmp_path):
    spec = read_toml(find_spec("generated-mode-lot")) | {"compare": False}
    counts = []
    for lot in ("weight_kg", "weight_kg / 2"):
        fitted = calibration.fit(spec | {"lot": lot}, data=BUNDLED)
        shipments = simulated(tmp_path, {"mode_lot": fitted}).shipments
        counts.append((shipments["commodity"] != "parcel").sum())
    assert counts[1] / counts[0] == pytest.approx(2, rel=0.2)


@pytest.fixture(scope="module")
def real_fits(public_data):
    specs = {
        "mode_lot": "cfs-mode-lot",
        "operation": "cfs-operation",
        "shopping_saturday": "nhts-shopping-saturday",
        "shopping_sunday": "nhts-shopping-sunday",
        "online_orders": "nhts-online-orders",
    }
    return {role: calibration.fit(name, data=public_data("us"), holdout=0.25) for role, name in specs.items()}


def test_real_surveys_beat_constants_on_held_out_rows(real_fits):
    for role, result in real_fits.items():
        held = result.measures.query("sample == 'held-out'").dropna(subset="rho_squared_constants")
        assert held["rho_squared_constants"].iloc[0] > 0, role


def test_kernels_from_real_surveys_run_in_a_scenario_unchanged(real_fits, tmp_path):
    result = simulated(tmp_path, real_fits)
    freight = result.shipments.query("commodity != 'parcel' and mode == 'truck'")
    assert set(freight["operation"]) == {"own_large", "hire_charter_large"}
    assert result.totals["vehicle_km"] > 0


def test_the_papers_estimators_on_a_real_survey(public_data):
    table = calibration.fit("cfs-mode-lot-roy", data=public_data("us")).comparison.set_index("model")
    assert table.loc["two_step (linear)", "lot_r2"] > table.loc["restricted", "lot_r2"]
    assert "iteration" in table.loc["iterated", "remark"]


def test_generation_from_the_freight_census_adds_up_to_the_census(public_data):
    measures = calibration.fit("japan-generation", data=public_data("japan")).measures.iloc[0]
    assert measures["rows"] == 47
    assert measures["predicted_mean"] == pytest.approx(measures["observed_mean"], rel=0.02)
