"""`compare` with a `precision`: how it stops, and what a result within noise says."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats
from typer.testing import CliRunner

import sim
from scenarios import InputError
from sim.cli import app
from sim.experiments.precision import (
    Target,
    few_make_most,
    half_width,
    household_sample,
    least_replications,
    next_count,
    replications_needed,
    run_length,
    what_would_resolve,
)

TOLL = {"name": "toll", "policies.toll": {"kind": "distance_toll", "per_km": 40}}


def t_half_width(values):
    return stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)


def test_runs_are_whole_weeks_that_outlast_their_warm_up_unless_they_have_dates(town):
    dated = {"policies.toll": TOLL["policies.toll"] | {"start_day": 2}}
    cases = [{}, {"warmup_days": 10}, {"days": 40}, dated, {"calendar.holidays": [2]}]
    assert [run_length([town().settings, town(keys).settings][::-1]) for keys in cases] == [14, 28, 42, 3, 3]


@pytest.mark.parametrize(
    ("keys", "measure", "is_sampled"),
    [
        ({"policies.carbon": {"kind": "carbon_price", "per_t": 5000}}, "co2_kg", True),
        ({"prices.fuel.diesel": 120}, "vehicle_km", True),
        ({"prices.fuel.diesel": 120}, "by_operation.parcel.vehicle_km", False),
        ({"policies.more": {"kind": "online_growth", "factor": 2}}, "co2_kg", False),
        ({"policies.cordon": {"kind": "cordon_charge", "zones": ["01"], "per_entry": 500}}, "co2_kg", False),
        ({"areas.centre": ["01"]}, "co2_kg", False),
        ({"parcels.failure_rate": 0.3}, "co2_kg", False),
        ({"households.sample": 1}, "co2_kg", False),
    ],
)
def test_households_are_sampled_unless_the_question_concerns_them_or_a_place(town, keys, measure, is_sampled):
    small = {"households.neighbourhood_size": 20}
    share = household_sample([town(small), town(small | keys)], measure)
    assert share == (0.1 if is_sampled else None)


def test_a_sample_of_households_keeps_every_shipper_and_is_named(town):
    small = {"households.neighbourhood_size": 20, "days": 1}
    carbon = {"name": "priced", "policies.carbon": {"kind": "carbon_price", "per_t": 5000}}
    comparison = sim.compare(town(small), town(small | carbon), precision=50, replications=2, days=1)
    shipments = comparison.runs["town"].shipments
    is_parcel = shipments.commodity == "parcel"
    assert set(shipments.expansion[~is_parcel]) == {1}
    assert shipments.expansion[is_parcel].mean() == approx(10, rel=0.1)
    assert any("10% of the neighbourhoods" in note for note in comparison.summary["notes"])


def test_the_replications_needed_are_the_fewest_that_will_do():
    spread = 3.0
    reached = stats.t.ppf(0.975, 4) * spread / np.sqrt(5)
    fewest = next(n for n in range(5, 999) if stats.t.ppf(0.975, n - 1) * spread / np.sqrt(n) <= 0.7)
    assert replications_needed(5, reached, 0.7) == fewest


@pytest.mark.parametrize("spread", [1, 1.5, 2.5])
def test_intervals_hold_the_truth_although_the_rule_picks_when_to_stop(spread):
    random, target, held = np.random.default_rng(1), Target(1.0), []
    base = np.full(target.most_replications, 100.0)
    for _ in range(800):
        change = random.normal(0, spread, len(base))
        count, following = 0, target.pilot
        while following > count:
            count = following
            reached = half_width(base[:count], base[:count] + change[:count])
            following = next_count(count, reached, target)
        held.append(abs(change[:count].mean()) <= reached)
    assert np.mean(held) >= 0.9


def test_advice_is_for_a_change_within_noise_and_would_resolve_it():
    base, change = np.full(5, 100.0), np.array([-3.0, 1, -1, -2.5, 0.5])
    assert t_half_width(change) == approx(2.2, abs=0.01)
    # ±0.5 of a standard deviation of 1.77 takes 51 replications by Student's t.
    assert "--precision 0.5, or about 51 replications" in what_would_resolve(base, base + change, False)
    assert what_would_resolve(base, base + change - 5, False) == ""
    assert what_would_resolve(base, base, False) == ""
    assert "larger survey" in what_would_resolve(base, base + change - 2, True)


def test_a_headline_that_swings_with_the_population_is_flagged():
    assert few_make_most(np.array([97.0, 100, 103]), "co2_kg") == []
    assert "differs by 50%" in few_make_most(np.array([50.0, 100, 150]), "co2_kg")[0]
    assert few_make_most(np.tile([90.0, 110], 8), "co2_kg") == []


def test_intervals_hold_the_truth_where_a_few_large_firms_make_the_change():
    """The change is lognormal with a skew of 2 and a mean of e^0.15, and the base swings with it."""
    random, target, held = np.random.default_rng(1), Target(0.4), []
    for _ in range(600):
        change = random.lognormal(0, 0.3**0.5, target.most_replications)
        base = 50 + 45 * change
        count, following = 0, target.pilot
        while following > count:
            count = following
            reached = half_width(base[:count], (base + change)[:count])
            following = next_count(count, reached, target, least_replications(base[:count]))
        held.append(abs(change[:count].mean() - np.exp(0.15)) <= t_half_width(change[:count]))
    assert np.mean(held) >= 0.9


@pytest.fixture(scope="module")
def pair(village):
    return village(), village(TOLL)


def test_it_stops_at_a_limit_says_so_and_goes_on_to_the_result_of_plain_runs(pair, tmp_path):
    asked = {"out": tmp_path / "a", "days": 1, "measure": "cost_to_shippers"}
    short = sim.compare(*pair, precision=1e-3, replications=3, **asked)
    assert short.summary["precision"]["stopped_by"] == "replications"
    assert "--replications 3" in short.summary["precision"]["text"]

    wanted = 0.75 * short.summary["precision"]["reached_percent"]
    done = sim.compare(*pair, precision=wanted, resume=True, **asked)
    count = done.summary["replications"]
    row = done.table.set_index("metric").loc["cost_to_shippers"]
    assert (done.summary["precision"]["stopped_by"], count > 3) == ("precision", True)
    assert row.percent_ci_high - row.percent <= wanted
    assert [run.summary["replications"] for run in done.runs.values()] == [count, count]

    plain = sim.compare(*pair, days=1, replications=count, measure="cost_to_shippers")
    pd.testing.assert_frame_equal(done.table, plain.table, check_exact=True)


def test_a_round_that_is_cut_short_is_finished_on_workers_as_it_would_have_been(pair, tmp_path):
    asked = {"days": 1, "precision": 1e-3, "replications": 7}

    def interrupt(finished, days):
        if finished == 12:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sim.compare(*pair, out=tmp_path, on_progress=interrupt, **asked)
    resumed = sim.compare(*pair, out=tmp_path, resume=True, workers=2, **asked)
    pd.testing.assert_frame_equal(resumed.table, sim.compare(*pair, **asked).table, check_exact=True)


def test_the_command_says_which_limit_stopped_it(village_file, tmp_path):
    (tmp_path / "toll.toml").write_text(
        f"extends = '{village_file}'\npolicies.toll = {{ kind = 'distance_toll', per_km = 40 }}"
    )
    command = ["compare", str(village_file), str(tmp_path / "toll.toml"), "--out", str(tmp_path / "out")]
    command += ["--days", "1", "--precision", "0.001", "--minutes", "0.001", "--measure", "nox_kg"]
    result = CliRunner().invoke(app, command)
    assert result.exit_code == 0, result.output
    assert "NOx changes by" in result.output
    assert "Stopped at the limit of --minutes 0.001" in result.output


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"precision": 0}, "above 0"),
        ({"precision": float("nan")}, "above 0"),
        ({"precision": 1, "replications": 1}, "gives no interval"),
        ({"precision": 1, "draw_parameters": True}, "give one of the two"),
        ({"minutes": 5}, "--precision"),
        ({"measure": "co2"}, "co2_kg"),
        ({"measure": "by_area.centre.co2_kg"}, "there are no areas"),
    ],
)
def test_what_cannot_be_done_is_refused_before_anything_runs(pair, tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        sim.compare(*pair, out=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()
