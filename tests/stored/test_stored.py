"""Files as format 1 wrote them, from generated data. Every later release must open them: never edit them."""

import json
import shutil
import tomllib
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import calibration
import scenarios
import sim
from sim.cli import main

TABLES = ("shipments", "tours", "legs", "loads", "sailings", "shopping", "fleet", "shippers", "carriers")


@pytest.fixture
def stored(tmp_path):
    shutil.copytree(Path(__file__).with_name("format-1"), tmp_path, dirs_exist_ok=True)
    shutil.unpack_archive(tmp_path / "results.zip", tmp_path)
    return tmp_path


@pytest.mark.parametrize("name", ["policy.toml", "compare/runs/policy/resolved.toml"])
def test_a_scenario_runs_with_its_kernel_and_policy(stored, name):
    scenario = scenarios.load(stored / name)
    kernel = tomllib.loads((stored / "fit/kernel.toml").read_text(encoding="utf-8"))
    assert scenario.kernels["operation"].values["b_weight"] == kernel["parameters"]["b_weight"]["value"]
    totals = sim.run(scenario).totals
    assert totals["public_revenue"] == approx(60 * totals["vehicle_km"]) != 0


def test_a_spec_gives_the_estimates_it_gave(stored):
    then = json.loads((stored / "fit/fit.json").read_text(encoding="utf-8"))
    assert calibration.fit(stored / "spec.toml").loglike == approx(then["loglike"])


def test_results_open_whole(stored):
    folder = stored / "compare/runs/policy"
    results = sim.open_results(folder)
    for name in TABLES:
        as_written = pd.read_parquet(folder / name)
        pd.testing.assert_frame_equal(results.table(name)[as_written.columns], as_written)
    assert results.totals["vehicle_km"] == approx(results.tours.km.sum() / 2) != 0
    assert results.emissions("zone").co2_kg.sum() == approx(results.totals["co2_kg"])


@pytest.mark.parametrize(
    ("command", "folder", "made"),
    [
        *(("report", folder, "report.html") for folder in ("fit", "compare", "sweep", "compare/runs/base")),
        ("export", "compare/runs/base", "export/omx/trips.omx"),
    ],
)
def test_the_commands_read_each_kind_of_folder(stored, monkeypatch, command, folder, made):
    monkeypatch.setattr("sys.argv", ["freightsim", command, str(stored / folder)])
    with pytest.raises(SystemExit) as stop:
        main()
    assert stop.value.code == 0
    assert (stored / folder / made).stat().st_size > 1000
