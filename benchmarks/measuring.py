"""Run one simulation in a process of its own, and say what it took. The other benchmarks call `measure`."""

import hashlib
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections import Counter
from importlib import import_module
from pathlib import Path
from typing import Any

STAGES = {
    "synthesis": ["sim.model:FreightModel.__init__"],
    "shopping": ["agents.shopping:Shopping.play"],
    "orders and choices": [
        "agents.ordering:Ordering.place_orders",
        "agents.operations:OperationChoice.choose",
    ],
    "loads to depots": ["sim.shipping:Shipping.send_parcels", "sim.shipping:Shipping.send_freight"],
    "planning and routing": ["sim.events.depot:plan"],
    "other events": ["sim.events.logistics:Logistics.play"],
    "emissions and accounts": ["sim.shipping:Shipping.play"],
    "learning, fleets and tables": ["sim.model:FreightModel.step"],
    "summary and writing": ["sim.experiments.batch:replicate"],
    "report": ["sim.runner:in_folder"],
}


def measure(
    scenario: str | Path, data: Path | None = None, cores: int = 0, **overrides: Any
) -> dict[str, Any]:
    """`cores`, if given, is how many the process may use."""
    job = json.dumps([str(scenario), data and str(data), cores, overrides])
    return dict(
        json.loads(subprocess.run([sys.executable, __file__, job], stdout=subprocess.PIPE, check=True).stdout)
    )


def _time_stages() -> Counter[str]:
    """CPU seconds by stage. A stage inside another is counted once; synthesis keeps all that is inside it."""
    seconds: Counter[str] = Counter()
    inside, since = ["loading"], [time.process_time()]

    def turn() -> None:
        now = time.process_time()
        seconds["synthesis" if "synthesis" in inside else inside[-1]] += now - since[0]
        since[0] = now

    def timed(stage: str, function: Any) -> Any:
        def call(*arguments: Any, **options: Any) -> Any:
            turn()
            inside.append(stage)
            result = function(*arguments, **options)
            turn()
            inside.pop()
            return result

        return call

    for stage, places in STAGES.items():
        for place in places:
            module, path = place.split(":")
            holder, _, name = path.rpartition(".")
            owner = getattr(import_module(module), holder) if holder else import_module(module)
            setattr(owner, name, timed(stage, getattr(owner, name)))
    return seconds


def _peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def _run(scenario: str, data: str | None, cores: int, overrides: dict[str, Any]) -> dict[str, Any]:
    if cores:
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores])
    began = time.perf_counter()
    scenarios, sim = import_module("scenarios"), import_module("sim")
    import_module("sim.experiments.runner")
    imports_s, imports_mb, stages = time.process_time(), _peak_mb(), _time_stages()
    days = []
    with tempfile.TemporaryDirectory() as out:
        loaded = scenarios.load(scenario, data=data, overrides=overrides)
        results = sim.run(loaded, out, on_day=lambda _: days.append(time.perf_counter() - began))
        taken = {"cpu_s": time.process_time(), "wall_s": time.perf_counter() - began, "peak_mb": _peak_mb()}
        tables = hashlib.sha256()
        for file in sorted(Path(out).rglob("*.parquet")):
            tables.update(file.read_bytes())
        return taken | {
            "imports_s": imports_s,
            "imports_mb": imports_mb,
            "day_ends_s": days,
            "stages": {"imports": imports_s} | stages,
            "tables": tables.hexdigest(),
            "rows": _count_rows(Path(out, "shipments")),
            "summary": results.summary,
        }


def _count_rows(table: Path) -> int:
    parquet = import_module("pyarrow.parquet")
    return sum(parquet.read_metadata(file).num_rows for file in table.glob("*.parquet"))


if __name__ == "__main__":
    print(json.dumps(_run(*json.loads(sys.argv[1]))))
