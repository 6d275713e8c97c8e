"""A run that has been made need not be made again, and gives the same files."""

import json
import shutil

import pytest

import agents
import sim
from scenarios import InputError
from sim.experiments.running import replication

QUICK = {"days": 1, "warmup_days": 0, "households.online_scale": 0}
TOLL = {"name": "toll", "policies.toll": {"kind": "distance_toll", "per_km": 80}}


@pytest.fixture
def played(monkeypatch):
    """The scenario and number of each replication that is simulated."""
    calls, play = [], replication.play

    def noting(scenario, number, *rest):
        calls.append((scenario.name, number))
        play(scenario, number, *rest)

    monkeypatch.setattr(replication, "play", noting)
    return calls


@pytest.fixture(scope="module")
def pair(town):
    return town(QUICK), town(QUICK | TOLL)


@pytest.fixture(scope="module")
def afresh(pair, tmp_path_factory):
    return sim.compare(*pair, replications=2, out=tmp_path_factory.mktemp("afresh")).folder


@pytest.fixture
def earlier(afresh, tmp_path):
    return shutil.copytree(afresh, tmp_path / "earlier")


def test_a_run_under_another_name_gives_its_replications(town, pair, afresh, played, assert_same, tmp_path):
    sim.run(town(QUICK | {"name": "first try"}), tmp_path / "run")
    comparison = sim.compare(*pair, replications=2, out=tmp_path / "out", reuse=tmp_path / "run")
    assert played[1:] == [("toll", 1), ("town", 2), ("toll", 2)]
    assert [run["reused"] for run in comparison.summary["runs"]] == [1, 0]
    assert_same(afresh, comparison.folder)


def test_overwriting_keeps_the_base_for_the_next_policy(town, pair, earlier, afresh, played, assert_same):
    sim.compare(
        pair[0],
        town(QUICK | TOLL | {"policies.toll.per_km": 20}),
        replications=2,
        out=earlier,
        overwrite=True,
    )
    assert played == [("toll", 1), ("toll", 2)]
    assert_same(afresh / "runs/town", earlier / "runs/town")
    assert not list(earlier.glob(".*"))


def test_a_sweep_takes_the_point_that_was_a_base(town_file, afresh, played):
    vary = {"households.online_scale": [0, 1]}
    swept = sim.sweep(town_file, vary, overrides=QUICK, replications=1, reuse=[afresh])
    assert len(played) == 1
    base = sim.open_results(afresh / "runs/town").tours.query("replication == 1")
    assert next(iter(swept.runs.values())).tours.equals(base)


def test_a_damaged_replication_is_run_again(pair, earlier, afresh, played, assert_same, tmp_path):
    next((earlier / "runs/town/legs").glob("r00002*")).unlink()
    sim.compare(*pair, replications=2, out=tmp_path / "out", reuse=earlier)
    assert played == [("town", 2)]
    assert_same(afresh, tmp_path / "out")


class Mine(agents.Shipper):
    pass


@pytest.mark.parametrize("what", ["seed", "the code of freightsim", "classes of your own"])
def test_nothing_else_is_reused(town, earlier, played, what):
    for path in earlier.glob("runs/*/manifest.json") if "code" in what else ():
        manifest = json.loads(path.read_text(encoding="utf-8"))
        path.write_text(json.dumps(manifest | {"made_by": manifest["made_by"] | {what: "older"}}))
    changes, classes = QUICK | ({"seed": 2} if what == "seed" else {}), [Mine] * ("classes" in what)
    comparison = sim.compare(
        town(changes), town(changes | TOLL), replications=1, reuse=earlier, agents=classes
    )
    assert len(played) == 2
    assert any(
        f"nothing was reused; the nearest earlier run differs in {what}" in n
        for n in comparison.summary["notes"]
    )


def test_a_folder_without_results_is_refused(pair, tmp_path):
    with pytest.raises(InputError, match="holds no results"):
        sim.compare(*pair, reuse=tmp_path)
