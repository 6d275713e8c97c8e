"""The tutorial and the how-to guides, followed as a reader would: save each file, and type each command."""

import json
import re
import shlex
import sys
from pathlib import Path

import pandas as pd
import pytest

from sim.cli import main

DOCS = Path(__file__).parents[1] / "docs"
SHORT_RUNS = ["--days", "1", "--set", "warmup_days=0", "--set", "sample=0.15", "--set", "least_shippers=0"]
FEW_RUNS = ["--replications", "2", "--workers", "1"]
QUICKER = {"run": SHORT_RUNS, "compare": SHORT_RUNS + FEW_RUNS, "sweep": SHORT_RUNS + FEW_RUNS}


@pytest.fixture
def follow(tmp_path, monkeypatch):
    """Follow a page in an empty folder, with shorter runs. Returns the names that its Python has set."""
    monkeypatch.chdir(tmp_path)

    def type_in(program, *arguments):
        assert program == "freightsim"
        monkeypatch.setattr(sys, "argv", [program, *arguments, *QUICKER.get(arguments[0], [])])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code

    def follow_page(page):
        text = (DOCS / page).read_text(encoding="utf-8")
        names = {}
        for file, language, code in re.findall(r"(?:Save as `([^`]+)`:\s+)?```(\w+)\n(.*?)```", text, re.S):
            if file:
                Path(file).write_text(code, encoding="utf-8")
            elif language == "toml":  # as `freightsim new` has written it
                assert Path("scenario.toml").read_text(encoding="utf-8") == code
                assert len(code.splitlines()) < 30
            elif language == "python":
                exec(code, names)
            else:
                for line in code.splitlines():
                    assert type_in(*shlex.split(line)) == 0, line
        assert [path for path in re.findall(r"`(\w+/[\w./]+)`", text) if not Path(path).exists()] == []
        return names

    return follow_page


def changes(folder):
    return pd.read_csv(f"{folder}/comparison.csv").set_index("metric")


def read_json(path):
    return json.loads(Path(path).read_text(encoding="utf-8"))


def test_the_tutorial_leads_from_zones_and_jobs_to_a_policy_answer(follow, monkeypatch):
    monkeypatch.setitem(QUICKER, "compare", SHORT_RUNS)  # it states its own replications
    assert follow("tutorial.md")["km"].sum() > 0
    change = changes("answer")
    assert change.ci_low["public_revenue"] > 0
    assert 0 < change.base["by_area.centre.nox_kg"] < change.base["nox_kg"]


def test_a_clean_air_zone_lowers_the_centres_nox(follow):
    follow("how-to/test-a-clean-air-zone.md")
    assert changes("zone").percent["by_area.centre.nox_kg"] < -10


def test_a_toll_raises_money_and_empties_its_road_by_degrees(follow):
    follow("how-to/toll-a-road.md")
    assert changes("toll").difference["public_revenue"] > 0
    on_bypass = pd.read_csv("rates/sweep.csv").query("metric == 'by_area.bypass.vehicle_km'").value
    assert on_bypass.diff().dropna().lt(0).all()


def test_managed_charging_lowers_the_peak_of_an_electric_fleet(follow):
    follow("how-to/electric-fleet.md")
    assert changes("managed").percent["charging_peak_kw"] < -10


def test_a_larger_port_gets_its_trucks_and_adds_km(follow):
    follow("how-to/grow-a-port.md")
    port = read_json("port/runs/larger/summary.json")["by_site"]["port"]
    assert port["trucks_per_day"] == pytest.approx(280, rel=0.1)
    assert "mean_queue_h" in port
    assert changes("port").difference["by_vehicle_type.articulated.vehicle_km"] > 0


def test_a_consolidation_centre_has_the_metrics_that_its_guide_names(follow):
    follow("how-to/consolidation-centre.md")
    change = changes("depot")
    assert change.policy["by_operation.centre.vehicle_km"] > 0
    assert {"by_area.elsewhere.vehicle_km", "cost_to_shippers", "dock_queue_h"} <= set(change.index)


def test_a_fit_to_counts_with_fewer_vans_lowers_the_service_calls(follow):
    follow("how-to/fit-to-counts.md")
    assert read_json("fit/fit.json")["estimates"]["service_calls.scale"] < 0.9


def test_a_diary_becomes_a_kernel_that_a_run_uses(follow):
    follow("how-to/fit-a-diary.md")
    assert read_json("stay/fit.json")["estimates"]["b_stops"] < 0
    assert "b_construction" in Path("ours/resolved-kernels/service_stay.toml").read_text(encoding="utf-8")


def test_every_guide_is_followed_here():
    source = Path(__file__).read_text(encoding="utf-8")
    assert [page.name for page in (DOCS / "how-to").iterdir() if f"how-to/{page.name}" not in source] == []
