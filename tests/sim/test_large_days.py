"""A large day is settled and written in parts. Here the parts are made tiny, which must change nothing."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import scenarios
import sim
from scenarios.settings.layers import leaves
from scenarios.settings.pollutants import EMITTED_BY_SHIPMENT
from sim.accounts.ledger import Ledger
from sim.events.state.records import Outcome
from sim.events.state.store import Store
from sim.results.tables.batches import Batches

SHORT = {"days": 2, "warmup_days": 1}


@pytest.fixture
def in_parts(monkeypatch):
    """Shrink the parts, and count the batches and the times that tours were moved before midnight."""

    def shrink():
        seen, flush, close_gaps = {"batches": 0, "moves": 0}, Batches.flush, Store.close_gaps

        def counting(name, method, step=1):
            return lambda *given: seen.update({name: seen[name] + step}) or method(*given)

        monkeypatch.setattr(Batches, "flush", counting("batches", flush))
        monkeypatch.setattr(Store, "close_gaps", counting("moves", close_gaps))
        monkeypatch.setattr(Store, "keep_only", counting("moves", Store.keep_only, -1))
        monkeypatch.setattr("sim.shipping._SETTLED_ROWS", 0)
        monkeypatch.setattr("sim.results.tables.batches._ROWS", 800)
        for module in ("agents.state.columns", "sim.accounts.tours"):
            monkeypatch.setattr(f"{module}.CHUNK", 200)
        return seen

    return shrink


@pytest.mark.parametrize("region", ["town", "roads"])
def test_a_day_in_parts_gives_the_results_of_a_whole_one(region, town_file, two_roads, in_parts):
    busy = SHORT | {"commodities.goods.tonnes_per_day": 3000}
    scenario = scenarios.load(town_file, overrides=SHORT) if region == "town" else two_roads(busy)
    whole = sim.run(scenario)
    seen = in_parts()
    parted = sim.run(scenario)
    assert seen["batches"] > 4 and seen["moves"] > 4
    for name in whole.tables:
        pd.testing.assert_frame_equal(parted.table(name), whole.table(name), rtol=1e-7, atol=1e-7)
    expected = {key: pytest.approx(x) if isinstance(x, float) else x for key, x in leaves(whole.summary)}
    assert dict(leaves(parted.summary)) == expected
    pd.testing.assert_frame_equal(parted.flows(), whole.flows())
    pd.testing.assert_frame_equal(
        parted.emissions(["hour", "commodity"]), whole.emissions(["hour", "commodity"])
    )
    assert parted.emissions("zone").co2_kg.sum() == pytest.approx(whole.totals["co2_kg"])


def test_whoever_watches_sees_the_whole_day_and_changes_no_file(town_file, in_parts, tmp_path):
    in_parts()
    scenario, rows = scenarios.load(town_file, overrides=SHORT), []
    watched = sim.run(
        scenario, tmp_path / "a", on_day=lambda model: rows.append(model.today["legs"].km.sum())
    )
    sim.run(scenario, tmp_path / "b")
    assert sum(rows) == pytest.approx(watched.table("legs").km.sum())
    for file in watched.folder.rglob("*.parquet"):
        assert file.read_bytes() == (tmp_path / "b" / file.relative_to(watched.folder)).read_bytes()


@given(st.lists(st.lists(st.sampled_from([1.0, 2.5]), max_size=5), min_size=1, max_size=4), st.randoms())
def test_the_ledger_closes_each_shipment_once_with_all_that_was_posted_to_it(blocks, random):
    ledger, weights, costs, closed = Ledger(), {}, {}, {}
    for block in [*blocks, None]:
        kg = np.array(block or [])
        ids = ledger.enter({"weight_kg": kg, "reason": np.zeros(len(kg), int)})
        weights |= dict(zip(ids.tolist(), kg, strict=True))
        open_ids = [k for k in weights if k not in closed]
        ridden = np.array(random.choices(open_ids, k=6) if open_ids else [], np.int64)
        cost = np.array([random.random() for _ in ridden])
        rides = dict.fromkeys((*EMITTED_BY_SHIPMENT, "tonne_km", "weight_kg", "drop_h", "cost"), cost)
        rides["charges"] = 0 * cost
        outcome = np.full(len(ridden), Outcome.HANDED_OVER)
        ledger.post(rides | {"shipment": ridden, "outcome": outcome, "moved": cost > 0}, ledger.find(ridden))
        for k, amount in zip(ridden.tolist(), cost, strict=True):
            costs[k] = costs.get(k, 0) + amount
        staying = [k for k in open_ids if block is not None and random.random() < 0.6]
        for part in ledger.close([np.array([0, *staying])], is_read=lambda _: True):
            assert not {*part["shipment_id"].tolist()} & {*closed, *staying}
            closed |= {k: (part["weight_kg"][j], part["cost"][j]) for j, k in enumerate(part["shipment_id"])}
    assert closed == {k: (kg, costs.get(k, 0)) for k, kg in weights.items()}
