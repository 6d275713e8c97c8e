"""The same tables wherever the replications run."""

import gc
import os
import signal
import socket
import subprocess
import sys
import threading
import tracemalloc
import types
import weakref
from contextlib import suppress

import pandas as pd
import pytest

import agents
import scenarios
import sim
from scenarios import InputError
from sim.experiments.running import pools
from sim.experiments.running.manifest import versions
from sim.experiments.running.replication import Run
from sim.experiments.running.worker import work

SCRIPT = """
import sys, agents, scenarios, sim

class Forgetful(agents.Carrier):
    @classmethod
    def learn(cls, expected, realised, rate):
        return realised

class Toll(scenarios.Policy):
    kind = "flat_toll"
    per_km: float

    def apply(self, rules):
        rules.toll_per_km += self.per_km

base = scenarios.load(sys.argv[1], overrides={"days": 2})
toll = scenarios.load(sys.argv[1], overrides={"days": 2, "policies.mine": Toll(per_km=20)})
found = sim.compare(base, toll, out=sys.argv[2], replications=2, workers=int(sys.argv[3]), agents=[Forgetful])
"""


def test_two_workers_equal_one_from_a_plain_script_with_its_own_classes(
    town_file, tmp_path, monkeypatch, assert_same
):
    script = tmp_path / "study.py"
    script.write_text(SCRIPT)
    subprocess.run([sys.executable, script, town_file, tmp_path / "two", "2"], check=True)
    monkeypatch.setattr(sys, "argv", ["", town_file, tmp_path / "one", "1"])
    exec(SCRIPT, names := {"__name__": "__main__"})
    policy = names["found"].table.set_index("metric").policy
    assert policy.public_revenue == pytest.approx(20 * policy.vehicle_km)
    assert_same(tmp_path / "one", tmp_path / "two")


def test_what_cannot_go_to_workers_is_refused(town, tmp_path):
    class Locked(agents.Carrier):
        lock = threading.Lock()

    with pytest.raises(InputError, match=r"cannot be sent to workers.*lock"):
        sim.run(town({"replications": 2}), tmp_path / "out", workers=2, agents=[Locked])
    with pytest.raises(InputError, match="on_day"):
        sim.run(town({"replications": 2}), tmp_path / "out", workers=2, on_day=print)
    assert not any(tmp_path.iterdir())


def test_memory_stays_flat_over_twenty_replications(town):
    models, held_bytes = [], []

    def measure(model):
        assert [ghost() for ghost in models] == [None] * len(models)
        models.append(weakref.ref(model))
        if len(models) == 16:
            tracemalloc.start()  # late, as it is slow
        if len(models) in (17, 20):
            gc.collect()
            held_bytes.append(tracemalloc.get_traced_memory()[0])

    try:
        results = sim.run(town({"days": 1, "replications": 20}), on_day=measure)
    finally:
        tracemalloc.stop()
    # What was traced by then is one model with its tables, so keeping any would at least double it.
    assert held_bytes[1] < 1.5 * held_bytes[0]
    assert results.tours.groupby("replication").km.sum().nunique() == 20


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A scheduler, and two worker processes that nothing restarts, all on loopback."""
    distributed = pytest.importorskip("distributed")
    here = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=0, **here) as local:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", local.scheduler_address]
        command += ["--nthreads=1", "--no-nanny", "--host=127.0.0.1", "--dashboard-address=127.0.0.1:0"]
        command += ["--no-dashboard", "--local-directory", tmp_path_factory.mktemp("dask")]
        workers = [subprocess.Popen(command) for _ in range(2)]
        try:
            local.wait_for_workers(2, timeout=120)
            yield local.scheduler_address, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_a_cluster_gives_the_same_tables(cluster, freightsim, town_file, reference, tmp_path, assert_same):
    options = ["--days", 4, "--replications", 2, "--scheduler", cluster[0], "--out", "out"]
    assert freightsim("run", town_file, *options)[0] == 0
    assert_same(tmp_path / "out", reference)


def test_a_cluster_reaches_a_precision_as_one_process_does(cluster, village):
    pair = village(), village({"name": "toll", "policies.toll": {"kind": "distance_toll", "per_km": 40}})
    asked = {"days": 1, "precision": 1e-3, "replications": 7}
    on_cluster = sim.compare(*pair, scheduler=cluster[0], **asked)
    assert on_cluster.summary["replications"] == 7
    assert on_cluster.table.equals(sim.compare(*pair, **asked).table)


@pytest.mark.parametrize(
    ("name", "cores", "free_gb", "workers"),
    [
        ("harbour", 8, 64, 8),
        ("harbour", 8, 3, 2),
        ("harbour", 8, 1, 1),
        ("harbour", 1, 64, 1),
        ("town", 8, 64, 1),
    ],
)
def test_the_cores_are_used_where_the_work_is_large_and_memory_allows(
    town, monkeypatch, tmp_path, name, cores, free_gb, workers
):
    """The command takes 0.4 GB and each worker on `harbour` 0.46, of half of what is free."""
    monkeypatch.setattr(pools, "cpu_count", lambda: cores)
    monkeypatch.setattr(pools, "free_bytes", lambda: free_gb * 1e9)
    scenario = town({"replications": 8}) if name == "town" else scenarios.load(name)
    assert pools.useful_workers([Run(scenario, tmp_path)]) == workers


def test_a_class_that_the_cluster_lacks_is_named(cluster, town, tmp_path, monkeypatch):
    module = types.ModuleType("only_here")
    monkeypatch.setitem(sys.modules, "only_here", module)
    exec("import agents\nclass Mine(agents.Carrier): pass", vars(module))
    with pytest.raises(InputError, match=r"cannot load a class of yours.*only_here"):
        sim.run(town(), tmp_path, scheduler=cluster[0], agents=[module.Mine])


def test_a_cluster_with_other_versions_is_refused(cluster, town, tmp_path, monkeypatch):
    monkeypatch.setattr("sim.experiments.running.pools.versions", lambda: versions() | {"numpy": "1.0"})
    with pytest.raises(InputError, match=r"numpy .*, not 1\.0; install the same versions"):
        sim.run(town(), tmp_path, scheduler=cluster[0])


def test_a_worker_that_cannot_see_the_folder_says_so(tmp_path):
    with pytest.raises(InputError, match="storage that every worker mounts"):
        work(b"", 1, str(tmp_path / "elsewhere" / ".writing-0"), versions())


def test_a_worker_killed_mid_run_changes_nothing(cluster, town, reference, tmp_path, assert_same):
    out, death = tmp_path / "out", tmp_path / "death"

    class Mortal(agents.Carrier):
        """Kills the first worker that is still at work once both replications have a finished day."""

        @classmethod
        def learn(cls, expected, realised, rate):
            if len(list(out.glob("progress/*.json"))) == 2:
                with suppress(FileExistsError):
                    death.touch(exist_ok=False)
                    os.kill(os.getpid(), signal.SIGKILL)
            return super().learn(expected, realised, rate)

    sim.run(town({"days": 4, "replications": 2}), out, scheduler=cluster[0], agents=[Mortal])
    assert {worker.poll() for worker in cluster[1]} == {-signal.SIGKILL, None}
    assert_same(out, reference)


def test_no_scheduler_costs_no_results(freightsim, town_file, tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("sim.experiments.running.pools._CONNECT_S", 0.2)
    freightsim("run", town_file, "--days", 1, "--out", "out")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{deaf.getsockname()[1]}"
        status, text = freightsim("run", town_file, "--out", "out", "--overwrite", "--scheduler", address)
    assert (status, "no Dask scheduler answers" in text) == (2, True)
    assert len(pd.read_parquet(tmp_path / "out" / "tours")) > 0
