"""Nothing is lost: to a kill, to Ctrl-C, to a full disk or to another command."""

import errno
import os
import shutil
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest

import agents
import sim
from scenarios import InputError

SIZE = ["--days", "4", "--replications", "2"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


def stop_after(day):
    def check(model):
        if model.day == day:
            raise KeyboardInterrupt

    return check


def interrupted(scenario, out, day=1, **options):
    with pytest.raises(KeyboardInterrupt):
        sim.run(scenario, out, on_day=stop_after(day), **options)


def once_a_day_is_written(town_file, out, *options):
    command = [sys.executable, "-m", "sim", "run", town_file, *SIZE, "--out", out, *options]
    heed_ctrl_c = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a background job inherits "ignore"
    process = subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, start_new_session=True, preexec_fn=heed_ctrl_c
    )
    while not any(out.glob("progress/*.json")):
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.005)
    return process


@posix
def test_a_killed_run_resumes_to_the_same_tables(freightsim, town_file, reference, tmp_path, assert_same):
    out = tmp_path / "out"
    process = once_a_day_is_written(town_file, out, "--workers", "2")
    process.kill()
    process.communicate(timeout=60)  # its workers hold the pipe too, so this shows that they have ended
    assert len(list(out.glob("tours/*.parquet"))) < 8
    finished = out / "tours" / f"{next(out.glob('progress/*.json')).stem}-d0001.parquet"
    written = finished.stat().st_mtime_ns
    assert freightsim("run", town_file, *SIZE, "--out", out, "--resume")[0] == 0
    assert finished.stat().st_mtime_ns == written
    assert_same(out, reference)


@posix
def test_ctrl_c_says_how_to_go_on(town_file, tmp_path):
    process = once_a_day_is_written(town_file, tmp_path, "--workers", "2")
    os.killpg(process.pid, signal.SIGINT)  # as a terminal does
    text = process.communicate(timeout=60)[1]
    assert (process.returncode, "--resume" in text, "Traceback" in text) == (130, True, False), text
    results = sim.Results(tmp_path)
    assert not results.summary["complete"]
    assert len(results.tours) > 0


def test_a_kill_at_any_moment_can_be_resumed(town, tmp_path, monkeypatch, assert_same):
    """A copy of the folder just before a file takes its name is what a kill would leave."""
    scenario, out, moments, rename = town({"days": 2}), tmp_path / "out", [], Path.replace

    def copy_then_rename(partial, path):
        if path.suffix == ".json" or path.parent.name == "tours":
            moments.append(shutil.copytree(out, tmp_path / str(len(moments))))
        return rename(partial, path)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", copy_then_rename)
        sim.run(scenario, out)
    assert len(moments) >= 8
    for moment in moments:
        sim.run(scenario, moment, resume=True)
        assert_same(moment, out)


def test_a_comparison_resumes_and_repeats_no_finished_replication(town, tmp_path, monkeypatch, assert_same):
    pair = town({"days": 1}), town({"days": 1, "prices.fuel.diesel": 200})

    def stop(finished, days):
        if finished == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sim.compare(*pair, out=tmp_path / "cut", replications=2, on_progress=stop)
    sim.compare(*pair, out=tmp_path / "whole", replications=2)
    steps, step = [], sim.FreightModel.step
    monkeypatch.setattr(sim.FreightModel, "step", lambda model: steps.append(step(model)))
    sim.compare(*pair, out=tmp_path / "cut", replications=2, resume=True)
    assert len(steps) == 1
    assert_same(tmp_path / "cut", tmp_path / "whole")
    with pytest.raises(InputError, match=r"diesel in town-2 has changed from 200"):
        sim.compare(pair[0], pair[0], out=tmp_path / "cut", replications=2, resume=True)


def test_changed_inputs_are_refused(freightsim, town_file, tmp_path):
    shutil.copytree(town_file.parent, tmp_path / "study")
    interrupted(tmp_path / "study" / "town.toml", tmp_path / "out")
    before = sorted((tmp_path / "out").rglob("*"))

    def refusal(*arguments):
        status, text = freightsim(*arguments, "--out", "out", "--resume")
        assert status == 2
        return text

    assert "seed has changed" in refusal("run", "study/town.toml", "--seed", 99)
    assert "days has changed from 3 to 4" in refusal("run", "study/town.toml", "--days", 4)
    assert "written by `run`" in refusal("compare", "study/town.toml", "study/town.toml")
    zones = tmp_path / "study" / "zones.csv"
    zones.write_text(zones.read_text().replace("900,400", "901,400"))
    assert "zones.file has changed" in refusal("run", "study/town.toml")
    assert sorted((tmp_path / "out").rglob("*")) == before
    assert freightsim("run", town_file, "--out", "out", "--resume")[0] == 0  # the same files, elsewhere
    assert "no run to resume" in freightsim("run", town_file, "--out", "study", "--resume")[1]


def test_a_replay_that_differs_is_not_joined_to_the_old_days(town, tmp_path):
    class Fickle(agents.Shipper):
        lots = 1

        @classmethod
        def choose_mode_and_lot(cls, *arguments):
            mode, lot_kg = super().choose_mode_and_lot(*arguments)
            return mode, lot_kg * cls.lots

    interrupted(town(), tmp_path, agents=[Fickle])
    with pytest.raises(InputError, match=r"agents\.Fickle has changed"):
        sim.run(town(), tmp_path, resume=True)
    Fickle.lots = 2
    with pytest.raises(InputError, match="did not repeat"):
        sim.run(town(), tmp_path, resume=True, agents=[Fickle])


def test_a_damaged_replication_is_written_again(town, reference, tmp_path, assert_same):
    out = shutil.copytree(reference, tmp_path / "out")
    (out / "legs" / "r00002-d0003.parquet").write_bytes(b"")
    sim.run(town({"days": 4, "replications": 2}), out, resume=True)
    assert_same(out, reference)


def test_a_full_disk_leaves_whole_days(freightsim, town_file, tmp_path, monkeypatch):
    write = pq.ParquetWriter.write_table

    def fill_up(file, table):
        if "legs/.r00001-d0002" in Path(file.where).as_posix():
            raise OSError(errno.ENOSPC, "No space left on device")
        write(file, table)

    with monkeypatch.context() as patch:
        patch.setattr(pq.ParquetWriter, "write_table", fill_up)
        status, text = freightsim("run", town_file, "--out", "out")
    assert (status, "the disk is full" in text, "--resume" in text) == (1, True, True)
    assert {path.name for path in (tmp_path / "out").rglob("*.parquet*")} == {"r00001-d0001.parquet"}
    results = sim.Results("out")
    assert (results.summary["complete"], results.totals["tours"]) == (False, len(results.tours))
    assert freightsim("run", town_file, "--out", "out", "--resume")[0] == 0
    assert sim.Results("out").summary["complete"]


def test_overwrite_replaces_any_kind_of_results_and_nothing_else(town, tmp_path):
    short = town({"days": 1})
    sim.run(short, tmp_path)
    (tmp_path / "report.html").write_text("of the run")
    sim.compare(short, short, out=tmp_path, replications=1, overwrite=True)
    assert not any(
        (tmp_path / name).exists() for name in ("summary.json", "digest", "region.json", "report.html")
    )
    (tmp_path / "runs" / "town" / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="--overwrite"):
        sim.run(short, tmp_path)
    sim.run(short, tmp_path, overwrite=True)
    assert not (tmp_path / "comparison.csv").exists()
    assert [path.name for path in (tmp_path / "runs").rglob("*")] == ["town", "notes.txt"]


def test_a_command_that_was_replaced_writes_no_more(town, tmp_path):
    def take_over(model):
        sim.run(town({"days": 1, "seed": 7}), tmp_path, overwrite=True)

    with pytest.raises(InterruptedError, match="taken over"):
        sim.run(town(), tmp_path, on_day=take_over)
    assert sim.Results(tmp_path).summary["seed"] == 7
    assert set(pd.read_parquet(tmp_path / "shipments").day) == {1}


def test_the_models_notes_are_kept_and_shown(freightsim, town_file, monkeypatch):
    step, steps = sim.FreightModel.step, []

    def noting(model):
        steps.append(step(model))
        model.notes += ["Always so", *["Seldom so"] * (len(steps) == 2)]

    monkeypatch.setattr(sim.FreightModel, "step", noting)
    text = freightsim("run", town_file, "--days", 1, "--replications", 2, "--out", "out")[1]
    for note in ("Always so", "In 1 of 2 replications: Seldom so"):
        assert note in sim.Results("out").summary["notes"]
        assert f"Note: {note}" in text


@pytest.mark.parametrize(("unsettled", "is_told"), [(1, False), (2, True)])
def test_a_drift_is_told_only_if_half_the_replications_have_it(town, monkeypatch, unsettled, is_told):
    warnings = iter([["Fleets had not settled."]] * unsettled)
    monkeypatch.setattr("sim.settling.warnings", lambda *_: next(warnings, []))
    notes = sim.run(town({"days": 1, "replications": 3})).summary["notes"]
    assert any("had not settled" in note for note in notes) is is_told
