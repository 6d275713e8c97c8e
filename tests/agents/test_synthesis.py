import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import scenarios
from agents.state.sites import compact_groups
from agents.state.streams import Streams
from agents.synthesis import synthesise
from agents.synthesis.trade.flows import catchments, commodity_flows
from agents.synthesis.trade.pairs import ZonePairs
from calibration.kernels.gravity.kernel import distribute


@pytest.fixture(scope="module")
def harbour():
    scenario = scenarios.load("harbour")
    return scenario, synthesise(scenario, Streams(1, 1))


def test_households_and_members_match_the_zone_statistics(harbour):
    scenario, population = harbour
    homes, persons, quantity = population.households, population.persons, scenario.zones.quantity
    zone = population.sites.zone[homes.site]
    assert np.bincount(zone, minlength=39).tolist() == quantity("households").tolist()
    people = homes.size.sum()
    assert people == approx(quantity("population").sum(), rel=0.005)
    traits = persons.traits(slice(None))
    assert 1 - len(persons.rank) / people == approx(0.12, abs=0.005)
    assert (traits["age"] >= 65).sum() / people == approx(0.28, abs=0.005)
    assert (traits["male"].mean(), traits["employed"].mean()) == approx((0.49, 0.55), abs=0.005)


def test_shippers_match_the_statistics_and_stand_in_their_zones(harbour):
    scenario, population = harbour
    shippers, sites = population.shippers, population.sites
    plants = shippers.commodity == list(scenario.settings.commodities).index("materials")
    assert np.bincount(sites.zone[shippers.site[plants]], minlength=39).tolist() == list(
        scenario.zones.quantity("plants")
    )
    assert shippers.flow_kg_day[plants].sum() == approx(2_400_000)
    assert shippers.employees[plants].sum() == approx(
        scenario.zones.quantity("plants_employees").sum(), rel=0.01
    )
    polygons = np.array(scenario.zones.polygons)[sites.zone[shippers.site]]
    assert shapely.contains_xy(polygons, *sites.xy_km[shippers.site].T).all()


def test_customers_reproduce_the_gravity_flows(harbour):
    scenario, population = harbour
    customers, zone = population.customers, population.sites.zone
    assert np.bincount(customers.shipper, customers.flow_kg_day) == approx(population.shippers.flow_kg_day)
    rows = population.shippers.commodity[customers.shipper] == list(scenario.settings.commodities).index(
        "machinery"
    )
    wanted = commodity_flows(scenario, catchments(scenario), ZonePairs(scenario))[1]
    received = np.bincount(zone[customers.site[rows]], customers.flow_kg_day[rows] / 1000, 39)
    assert np.abs(received - wanted.sum(axis=0)).sum() < 0.12 * wanted.sum()


def test_a_sample_takes_whole_carriers_and_whole_neighbourhoods(harbour):
    _, whole = harbour
    part = synthesise(
        scenarios.load("harbour", overrides={"sample": 0.2, "least_shippers": 0}), Streams(1, 1)
    )
    for table in ("shippers", "households"):
        everyone, sampled = getattr(whole, table), getattr(part, table)
        kept = np.isin(everyone.key, sampled.key)
        assert kept.sum() == len(sampled.key)
        assert set(everyone.carrier[kept]).isdisjoint(everyone.carrier[~kept])
        assert kept.mean() == approx(0.2, abs=0.03)
    assert part.shippers.expansion @ part.shippers.flow_kg_day == approx(whole.shippers.flow_kg_day.sum())
    assert part.household_expansion * len(part.households.key) == approx(len(whole.households.key))


@given(st.integers(0, 1000), st.floats(0, 0.1), st.sampled_from(["exponential", "power"]))
def test_gravity_meets_both_totals(seed, beta, decay):
    rng = np.random.default_rng(seed)
    generation, attraction = rng.integers(0, 5, (2, 6)) + np.eye(2, 6)
    flows = distribute(generation, attraction, rng.uniform(0, 100, (6, 6)), beta, decay)
    assert flows.sum(axis=1) == approx(generation)
    assert flows.sum(axis=0) == approx(attraction * generation.sum() / attraction.sum())


def test_gravity_odds_follow_the_decay():
    flows = distribute(np.array([3.0, 1]), np.array([1.0, 2]), np.array([[1.0, 11], [6, 1]]), 0.1)
    assert flows[0, 0] * flows[1, 1] / (flows[0, 1] * flows[1, 0]) == approx(np.exp(0.1 * (11 + 6 - 2)))


@given(st.integers(1, 300), st.integers(1, 50))
def test_compact_groups_hold_every_point_once(count, largest):
    groups = compact_groups(np.random.default_rng(count).random((count, 2)), largest)
    assert sorted(np.concatenate(groups)) == list(range(count))
    assert all(0 < len(group) <= largest for group in groups)


def test_trips_between_point_zones_follow_an_asymmetric_skim(tmp_path):
    (tmp_path / "z.csv").write_text("zone,area_km2,population,households\na,0,2,1\nb,0,2,1\n")
    (tmp_path / "s.csv").write_text("origin,destination,distance_km,time_min\na,b,12,20\nb,a,15,45\n")
    (tmp_path / "s.toml").write_text('zones.file = "z.csv"\nskims.file = "s.csv"\n')
    population = synthesise(scenarios.load(tmp_path / "s.toml"), Streams(1, 1))
    a, b = population.households.site
    km, hours = population.sites.trips([a, b, a], [b, a, a])
    assert (list(km), list(hours)) == (approx([12, 15, 0]), approx([1 / 3, 0.75, 0]))
