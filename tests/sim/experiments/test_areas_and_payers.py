"""Metrics by area and by a set of roads, and who pays."""

import pytest
from pytest import approx

import scenarios
import sim
from sim.report import write_report

TILES = {"areas.near": ["01", "02"], "areas.rest": ["03", "04", "far", "isle", "void"]}
CHARGES = {
    "name": "charged",
    "policies.cordon": {"kind": "cordon_charge", "zones": ["01", "02"], "per_entry": 2000},
    "policies.carbon": {"kind": "carbon_price", "per_t": 10_000},
    "policies.tax": {"kind": "vehicle_tax", "own_account": {"light": 90_000}, "for_hire": {"van": 90_000}},
}
ADDITIVE = ("co2_kg", "road_co2_kg", "nox_kg", "vehicle_km", "shipments", "parcels", "tonnes_unserved")
ADDITIVE += ("car_km", "cost_to_shippers", "public_revenue", "by_vehicle_type.van.vehicle_km")
ADDITIVE += ("fuel_l", "tonne_km", "stops", "tours", "vehicles", "vehicles_owned.van", "resource_cost")


@pytest.fixture(scope="module")
def charged(town, tmp_path_factory):
    quick = {"days": 2, "sample": 0.7, "least_shippers": 0}
    pair = town(quick | TILES), town(quick | CHARGES)
    out = tmp_path_factory.mktemp("charged")
    return sim.compare(*pair, replications=2, measure="by_area.cordon.nox_kg", out=out)


@pytest.mark.parametrize("metric", ADDITIVE)
def test_areas_that_tile_the_region_add_up_to_its_totals(charged, metric):
    figures = charged.table.set_index("metric").policy
    parts = [figures[f"by_area.{area}.{metric}"] for area in ("near", "rest", "elsewhere")]
    assert sum(parts) == approx(figures[metric], rel=1e-5)
    assert figures[metric] > 0


def test_a_policys_zones_are_an_area_in_the_base_too(charged):
    rows = charged.table.set_index("metric")
    emitted = charged.runs["town"].emissions("zone").set_index("zone").nox_kg
    assert rows.base["by_area.cordon.nox_kg"] == approx(emitted[["01", "02"]].sum())
    assert charged.runs["town"].summary["by_area"]["near"]["nox_kg"] == approx(emitted[["01", "02"]].sum())


@pytest.mark.parametrize(("money", "metric"), [("charges", "public_revenue"), ("cost", "cost_to_shippers")])
def test_payers_add_up_to_the_totals(charged, money, metric):
    rows = charged.payers.query("metric == @money and not (grouping == 'area' and group == 'cordon')")
    sums = rows.groupby("grouping")[["base", "policy", "difference"]].sum()
    whole = charged.table.set_index("metric").loc[metric, list(sums)].tolist()
    assert sorted(sums.index) == ["area", "industry", "size", "use"]
    assert sums.to_numpy().tolist() == [approx(whole, rel=1e-5)] * 4


def test_a_tax_falls_on_those_whose_trucks_it_is_on(town):
    """Only shippers own light trucks, and only parcels go by van."""
    tax = {"days": 1, "name": "taxed", "policies.tax": CHARGES["policies.tax"]}
    comparison = sim.compare(town({"days": 1}), town(tax), replications=1)
    paid = comparison.payers.query("metric == 'charges' and grouping == 'use'").set_index("group").policy
    fleet = comparison.runs["taxed"].table("fleet")
    owned = (fleet.vehicles * fleet.expansion).groupby(fleet.vehicle_type).sum()
    due = {"own_account": owned["light"], "for_hire": 0, "households": owned["van"]}
    assert paid.to_dict() == approx({group: count * 90_000 / 365 for group, count in due.items()})


def test_the_report_leads_with_the_measure(charged):
    page = write_report(charged.folder).read_text("utf-8")
    assert all(words in page for words in ("NOx in cordon", "By area", "Who pays"))


def test_polygons_and_sets_of_roads_take_their_share_of_each_link(two_roads):
    """Every truck takes the High Street, from x = 1 to 21 km, of which the strip holds half."""
    areas = {"areas.street.names": ["High Street"], "areas.bypass.names": ["Bypass"]}
    areas |= {"areas.strip.polygon": [[6, -1], [16, -1], [16, 1], [6, 1]], "days": 1}
    results = sim.run(two_roads(areas))
    by_area, links = results.summary["by_area"], results.table("links")
    street_km = links[links.link_id.isin(["a1", "a2"])].vehicle_km.sum()
    assert street_km > 0
    assert by_area["street"]["vehicle_km"] == approx(street_km)
    assert by_area["bypass"]["vehicle_km"] == approx(0, abs=1e-6)
    assert by_area["strip"]["vehicle_km"] == approx(street_km / 2)
    assert by_area["strip"]["co2_kg"] + by_area["elsewhere"]["co2_kg"] == approx(results.totals["co2_kg"])


@pytest.mark.parametrize("online_scale", [0, 1], ids=["nothing", "parcels alone"])
def test_a_region_without_freight_still_adds_up(town, online_scale):
    keys = {"days": 1, "commodities.goods.tonnes_per_day": 0, "commodities.groceries.kg_per_store_visit": 0}
    keys |= {"households.online_scale": online_scale} | TILES
    comparison = sim.compare(town(keys), town(keys | CHARGES), replications=1)
    paid = comparison.payers.query("grouping == 'use' and metric == 'cost'").policy.sum()
    assert paid == approx(comparison.table.set_index("metric").policy["cost_to_shippers"])


def test_a_run_whose_policy_names_an_area_can_be_loaded_again(town):
    keys = {"days": 1, "policies.clean": {"kind": "zero_emission_zone", "area": "near"}}
    results = sim.run(town(TILES | keys))
    again = scenarios.load(results.folder / "resolved.toml")
    assert again.settings.policies["clean"].zones == ["01", "02"]


def test_an_area_that_is_the_whole_region_has_its_load_factor_and_its_queues(town):
    quick = {"days": 2, "areas.all": ["*"], "docks.receiver_bays": 1, "docks.minutes_per_t": 30}
    summary = sim.run(town(quick)).summary
    for metric in ("load_factor", "empty_share", "dock_queue_h"):
        assert summary["by_area"]["all"][metric] == approx(summary["totals"][metric], rel=1e-3), metric
        assert summary["totals"][metric] > 0
