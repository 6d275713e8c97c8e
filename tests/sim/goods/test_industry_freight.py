"""Freight that is generated from the jobs of each industry."""

import runpy
from pathlib import Path
from statistics import NormalDist

import numpy as np
import pytest

import scenarios
import sim
from agents.state.streams import Streams
from agents.synthesis import synthesise
from scenarios.settings.layers import GOODS

SECTORS = """
sectors.works = { industry = "C", establishments = "jobs / 100", employees = "0.25 * jobs" }
sectors.shops = { industry = "G47", establishments = "jobs / 50", employees = "0.25 * jobs" }
sectors.offices = { industry = "M", establishments = "jobs / 50", employees = "0.5 * jobs" }
"""
# 1,000 jobs ship 100 t. 1,000 receive 30 t, and 2,000 others 10 t.
WIDGETS = """
[freight.trades.widgets]
kind = "general"
ships = { C = 100 }
receives = { G = 0.5, G47 = 30, C = 0, other = 5 }
haul_km = 20
haul_spread = 1.0
"""
GATES = "external.zones = { N = { x_km = 0, y_km = 20 }, S = { x_km = 0, y_km = -20 } }\n"
OWN = 'commodities.own = { shipper_sector = "works", receiver_sector = "shops", tonnes_per_day = 10 }\n'


def flows_of(scenario, name):
    """Return a commodity's standing customers: each one's tonnes a day, its two sites, and the population."""
    population = synthesise(scenario, Streams(1, 1))
    customers = population.customers
    rows = population.shippers.commodity[customers.shipper] == list(scenario.settings.commodities).index(name)
    origin = population.shippers.site[customers.shipper[rows]]
    return customers.flow_kg_day[rows] / 1000, origin, customers.site[rows], population


def test_a_closed_region_ships_its_jobs_times_their_rates(load_town):
    scenario = load_town(SECTORS + WIDGETS)
    tonnes, _, door, population = flows_of(scenario, "widgets")
    assert tonnes.sum() == pytest.approx(100)
    to_shops = np.isin(door, population.firms.goods_in[population.firms.sector == 1])
    assert tonnes[to_shops].sum() == pytest.approx(75, abs=15)
    assert any(note.startswith("The tonnes are generated") for note in scenario.notes)

    doubled = load_town(SECTORS + WIDGETS, **{"freight.rate_factor.C": 2})
    assert doubled.settings.commodities["widgets"].tonnes_per_day == pytest.approx(200)


def test_hauls_longer_than_the_region_cross_its_boundary(load_town):
    scenario = load_town(SECTORS + GATES + WIDGETS)
    share_of_jobs = np.array([0.75, 0.25])
    size_km = share_of_jobs @ scenario.skims.distance_km[:2, :2] @ share_of_jobs
    inside_t = NormalDist().cdf(np.log(size_km / 20)) * np.sqrt(100 * 40)

    tonnes, origin, door, population = flows_of(scenario, "widgets")
    is_outside = scenario.zones.external[population.sites.zone]
    assert tonnes[~is_outside[origin]].sum() == pytest.approx(100)
    assert tonnes[is_outside[origin]].sum() == pytest.approx(40 - inside_t)
    assert tonnes[is_outside[door]].sum() == pytest.approx(100 - inside_t, abs=8)

    shorter = load_town(SECTORS + GATES + WIDGETS, **{"freight.haul_factor": 0.5})
    assert shorter.settings.commodities["widgets"].tonnes_per_day > 1.5 * inside_t


def test_a_boundary_that_states_its_traffic_gets_no_generated_tonnes(load_town):
    stated = {"external.zones.N.inbound_t": 7, "external.zones.S.trucks_per_day.articulated": 10}
    scenario = load_town(SECTORS + GATES + WIDGETS, **stated)
    population = synthesise(scenario, Streams(1, 1))
    from_outside = scenario.zones.external[population.sites.zone[population.shippers.site]]
    assert population.shippers.flow_kg_day[from_outside].sum() == pytest.approx(7000)


def test_hauls_keep_their_length_inside_a_wide_zone(load_town):
    country = "zone,x_km,y_km,area_km2,jobs,population\nA,0,0,40000,20000,0\n"
    tonnes, origin, door, population = flows_of(load_town(SECTORS + WIDGETS, zones=country), "widgets")
    km = population.sites.trips(origin, door)[0]
    # Two firms of this zone lie 133 km apart on average, and the median haul is to be 20 km.
    assert 15 < np.exp(np.average(np.log(km), weights=tonnes)) < 45


def test_commodities_of_the_users_own_get_only_the_trades_that_are_asked_for(load_town):
    builders = 'sectors.builders = { industry = "F", establishments = 5, employees = 100 }\n'
    assert list(load_town(SECTORS + builders + OWN).settings.commodities) == ["own"]
    beside = load_town(SECTORS + builders + OWN, **{"freight.generate": "unsurveyed"})
    assert set(beside.settings.commodities) == {"own", "site_supply", "spoil"}
    assert any("receives refuse, so that freight is left out" in note for note in beside.notes)


def test_a_run_says_that_its_tonnes_are_generated_and_can_be_repeated(load_town, tmp_path):
    scenario = load_town(SECTORS + GATES + WIDGETS, days=1)
    results = sim.run(scenario, out=tmp_path / "run")
    assert set(results.shipments.status) == {"delivered"}
    assert "generated, not observed" in (tmp_path / "run" / "summary.json").read_text(encoding="utf-8")
    again = scenarios.load(tmp_path / "run" / "resolved.toml")
    assert again.settings.commodities == scenario.settings.commodities


def test_the_bundled_file_is_what_its_script_derives(public_data, monkeypatch):
    folder = Path(__file__).parents[3] / "benchmarks/defaults/goods"
    monkeypatch.syspath_prepend(folder)
    script = runpy.run_path(str(folder / "__main__.py"))
    assert script["document"](public_data("japan").parent) == GOODS.read_text(encoding="utf-8")
