import numpy as np
import pytest
from pytest import approx

from agents.households.shopping import Shopping
from agents.roster import Roster
from agents.state import columns
from agents.state.streams import Streams
from agents.synthesis import synthesise
from scenarios import InputError

CITY = {"households.households": "households * 40", "households.population": "population * 40"}


@pytest.fixture(scope="module")
def shopping(town):
    def make(overrides=None):
        scenario, streams = town(CITY | (overrides or {})), Streams(1, 1)
        population = synthesise(scenario, streams)
        return Shopping(
            scenario, population, streams, Roster(None, scenario, population, streams, ()).households
        )

    return make


def assert_same(one, other):
    np.testing.assert_equal(vars(one), vars(other))


def test_growth_adds_orders_in_its_zones_on_the_day_itself(shopping):
    base, grown = shopping(), shopping()
    assert_same(base.play(1), grown.play(1, np.ones(7)))
    before, after = base.play(2), grown.play(2, np.array([2, 1, 0.5, 1, 1, 1, 1]))
    ratio = after.by_zone["online_orders"][:4] / before.by_zone["online_orders"][:4]
    assert list(ratio) == [approx(2, rel=0.05), 1, approx(0.5, rel=0.1), 1]
    lost_visits = before.by_zone["store_visits"] - after.by_zone["store_visits"]
    assert list(np.sign(lost_visits[:4])) == [1, 0, -1, 0]
    assert_same(base.play(3), grown.play(3))


def test_growth_keeps_the_bases_orders_and_equals_a_higher_scale(shopping):
    before, after = shopping().play(3).parcels, shopping().play(3, np.full(7, 1.5))
    kept = np.isin(after.parcels["key"], before["key"])
    np.testing.assert_equal(columns.take(after.parcels, kept), before)
    assert_same(after, shopping({"households.online_scale": 1.5}).play(3))


def test_orders_have_their_own_keys(shopping):
    played = shopping()
    days = [played.play(day).parcels for day in range(-8, 9)]
    assert [len(day["key"]) for day in days] == approx([len(days[-1]["key"])] * 17, rel=0.06)
    parcels = columns.stack(days)
    assert len(np.unique(parcels["key"])) == len(parcels["key"])


def test_the_size_of_chunks_changes_nothing(shopping, monkeypatch):
    whole = shopping()
    monkeypatch.setattr(columns, "CHUNK", 999)
    parted = shopping()
    assert len(whole.typical_parcels()["key"]) == approx(len(parted.typical_parcels()["key"]), rel=0.01)
    assert_same(whole.play(6), parted.play(6))


def test_orders_past_the_limit_are_refused(shopping, monkeypatch):
    monkeypatch.setattr("agents.households.shopping.MAX_ORDERS_A_DAY", 15_000)
    shopping()  # about 83,000 adults at 0.12 orders a day
    with pytest.raises(InputError, match=r"over the limit of 15,000.*online_scale"):
        shopping({"households.online_scale": 2})


def test_a_region_without_households_orders_nothing(shopping):
    day = shopping({"households.households": "0 * households", "households.population": "0 * population"})
    assert len(day.play(1).parcels["key"]) == day.play(1).by_zone["store_visits"].sum() == 0
