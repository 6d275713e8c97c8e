import json
import subprocess
import sys

import pandas as pd
import pytest

import scenarios
import sim

SHIPMENTS = (
    "replication day shipment_id origin_zone destination_zone commodity weight_kg mode operation "
    "status co2_kg"
)
TOURS = (
    "replication day tour_id carrier_id vehicle_id vehicle_type operation capacity_kg peak_load_kg "
    "start_h end_h stops km empty_km co2_kg"
)


def test_a_new_scenario_checks_and_runs(freightsim, tmp_path):
    assert freightsim("new", "study")[0] == 0
    assert (tmp_path / "study" / "zones.csv").exists()
    assert all(tmp_path in file.parents for file in scenarios.load("study").files.values())
    assert "39 zones" in freightsim("check", "study/scenario.toml")[1]
    status, text = freightsim(
        "run", "study/scenario.toml", "--out", "out", "--days", "1", "--set", "warmup_days=0"
    )
    assert status == 0
    assert all(
        word in text for word in ("Shipments", "Vehicle-km", "Load factor", "Fleet mix", "CO2", "generated")
    )
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert summary["format_version"] == 1
    assert summary["totals"]["freight_shipments"] >= 10_000
    assert summary["by_mode"]["ship"]["tonnes"] > 0
    assert set(SHIPMENTS.split()) <= set(pd.read_parquet(tmp_path / "out" / "shipments"))
    assert set(TOURS.split()) <= set(pd.read_parquet(tmp_path / "out" / "tours"))


def test_new_replaces_nothing(freightsim, tmp_path):
    (tmp_path / "zones.csv").write_text("mine")
    assert freightsim("new", ".")[0] == 2
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]


def test_bad_input_exits_2_and_writes_nothing(freightsim, tmp_path):
    status, text = freightsim("run", "harbor", "--out", "out")
    assert (status, "did you mean 'harbour'" in text) == (2, True)
    status, text = freightsim("run", "tokyo", "--out", "out")
    assert (status, "--data" in text) == (2, True)
    assert not any(tmp_path.iterdir())


def test_earlier_results_are_replaced_only_on_request(freightsim, town_file, tmp_path):
    freightsim("run", town_file, "--out", "out")
    (tmp_path / "out" / "notes.txt").write_text("mine")
    status, text = freightsim("run", town_file, "--out", "out")
    assert (status, "--overwrite" in text) == (2, True)
    assert freightsim("run", town_file, "--out", "out", "--overwrite", "--set", "days=1")[0] == 0
    assert set(sim.Results("out").shipments.day) == {1}
    assert (tmp_path / "out" / "notes.txt").read_text() == "mine"


def test_overwrite_spares_a_users_folder_with_a_tables_name(freightsim, town_file, tmp_path):
    (tmp_path / "fleet").mkdir()
    assert freightsim("run", town_file, "--out", ".", "--overwrite")[0] == 2
    assert (tmp_path / "fleet").exists()


def test_examples_are_listed(freightsim):
    status, text = freightsim("examples")
    assert (status, "harbour" in text, "tokyo" in text) == (0, True, True)


def test_calibrate_meets_targets_or_exits_3(freightsim, town_file, tmp_path):
    spec = f"model = 'targets'\nscenario = '{town_file}'\ntargets = 't.csv'\nmax_runs = 6\n"
    (tmp_path / "spec.toml").write_text(spec + "adjust = ['kernels.online_orders.parameters.const']")
    (tmp_path / "t.csv").write_text("measure,target\nshopping.online_order_rate,0.3\n")
    assert freightsim("calibrate", "spec.toml", "--out", "fit")[0] == 0
    assert (
        freightsim("run", town_file, "--set", "kernels.online_orders=fit/kernel.toml", "--out", "o")[0] == 0
    )
    assert sim.Results("o").summary["shopping"]["online_order_rate"] == pytest.approx(0.3, rel=0.02)
    (tmp_path / "t.csv").write_text("measure,target\nshopping.weekday_visit_rate,2\n")
    assert freightsim("calibrate", "spec.toml", "--out", "fit", "--overwrite")[0] == 3
    assert not (tmp_path / "fit" / "kernel.toml").exists()


def test_help_loads_no_numerical_library():
    code = "import sys, sim.cli; print({'numpy', 'pandas', 'numba'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


def test_tokyo_runs_from_the_published_files(freightsim, public_data):
    data = public_data("japan")
    assert (
        "212 zones and 10 external, 17,387,469 households" in freightsim("check", "tokyo", "--data", data)[1]
    )
    thin = [f"--set={key}" for key in ("sample=0.005", "least_shippers=0")]
    assert (
        freightsim("run", "tokyo", "--data", data, "--days", 1, "--set=warmup_days=0", *thin, "--out", "o")[0]
        == 0
    )
    freight = sim.Results("o").shipments.query("commodity != 'parcel'")
    tonnes = (freight.weight_kg * freight.expansion / 1000).groupby(freight.movement == "inside").sum()
    assert tonnes.to_dict() == pytest.approx({True: 890_921, False: 546_070}, rel=0.15)  # the census's


def test_zones_without_coordinates_run_on_omx_skims(public_data, tmp_path):
    (tmp_path / "s.toml").write_text("""
        days = 1
        sample = 0.2
        zones = { file = "land_use.csv", id = "TAZ" }
        skims = { file = "skims.omx", distance = "DIST", distance_unit = "mile", time = "SOV_TIME__MD" }
        households = { households = "TOTHH", population = "TOTPOP", stores = "RETEMPN" }
        sectors.all = { establishments = "TOTEMP / 200", employees = "TOTEMP" }
        commodities.goods = { shipper_sector = "all", receiver_sector = "all", tonnes_per_day = 300 }
    """)
    shipments = sim.run(scenarios.load(tmp_path / "s.toml", data=public_data("skims"))).shipments
    assert shipments.distance_km.between(0, 8).all()
    assert (shipments.status == "delivered").mean() > 0.5
