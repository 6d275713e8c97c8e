"""Run a simulation in a process of its own, and say what it took. The other benchmarks call `measure`."""

import hashlib
import json
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

CHECKOUT = Path(__file__).parents[1]
_COMPILED = shutil.ignore_patterns("__pycache__")
STAGES = {
    "synthesis and first fleets": ["sim.simulation:Simulation.__init__", "sim.simulation:Simulation.start"],
    "shopping, orders and choices": [
        "agents.households.shopping:Shopping.play",
        "agents.shippers.ordering:Ordering.place_orders",
        "agents.shippers.operations:OperationChoice.choose",
    ],
    "loads to depots": ["sim.shipping:Shipping.send_parcels", "sim.shipping:Shipping.send_freight"],
    "events, with planning and routing": ["sim.events.state.clock:Clock.play"],
    "emissions and accounts": ["sim.shipping:Shipping.play"],
    "learning, fleets and tables": [
        "sim.model:FreightModel._warm_up",
        "sim.model:FreightModel.step",
        "sim.simulation:Simulation.take_tours",
        "sim.simulation:Simulation.take_shipments",
    ],
    "summary and writing": ["sim.experiments.running.batch:replicate", "sim.model:FreightModel._take"],
    "report": ["sim.experiments.running.batch:write_report"],
}


def measure(
    scenario: str | Path,
    data: Path | None = None,
    *,
    code: Path = CHECKOUT,
    policies: Sequence[str] = (),
    cores: int = 0,
    fresh: bool = False,
    **overrides: Any,
) -> dict[str, Any]:
    """With the source in `code`, and on so many `cores`, if given. With `policies` it is a comparison.

    A `fresh` run has a copy of the source, and so no compiled code.
    """
    job = json.dumps([str(scenario), data and str(data), list(policies), cores, overrides])
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"PYTHONPATH": str(code)}
        if fresh:
            for package in ("agents", "calibration", "scenarios", "sim"):
                shutil.copytree(code / package, Path(folder, package), ignore=_COMPILED)
            environment = os.environ | {"PYTHONPATH": folder}
        done = subprocess.run(
            [sys.executable, __file__, job], stdout=subprocess.PIPE, check=True, env=environment
        )
    return dict(json.loads(done.stdout))


def _wrap(place: str, around: Callable[..., Any]) -> None:
    module, path = place.split(":")
    holder, _, name = path.rpartition(".")
    owner = getattr(import_module(module), holder) if holder else import_module(module)
    function = getattr(owner, name)
    setattr(owner, name, lambda *arguments, **options: around(partial(function, *arguments, **options)))


def _time_stages() -> Counter[str]:
    """CPU seconds by stage. A stage inside another is counted once."""
    seconds: Counter[str] = Counter()
    inside = ["loading"]
    since = [time.process_time()]

    def turn() -> None:
        now = time.process_time()
        seconds[inside[-1]] += now - since[0]
        since[0] = now

    def timed(stage: str, call: Callable[[], Any]) -> Any:
        turn()
        inside.append(stage)
        result = call()
        turn()
        inside.pop()
        return result

    for stage, places in STAGES.items():
        for place in places:
            _wrap(place, partial(timed, stage))
    return seconds


def _count_orders() -> list[int]:
    """All the shipments that are simulated, also those ordered before the first day or after the last."""
    counts = []

    def counted(enter: Callable[[], Any]) -> Any:
        counts.append(len(ids := enter()))
        return ids

    home = "sim.shipping" if hasattr(import_module("sim.shipping"), "Ledger") else "sim.accounts.books"
    _wrap(f"{home}:Ledger.enter", counted)  # the release has it elsewhere
    return counts


def _peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def _cpu_s() -> float:
    return sum(os.times()[:4])


def _run(
    scenario: str, data: str | None, policies: list[str], cores: int, overrides: dict[str, Any]
) -> dict[str, Any]:
    if cores:
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores])
    began = time.perf_counter()
    scenarios = import_module("scenarios")
    sim = import_module("sim")
    run = sim.run
    orders = _count_orders()
    days = []
    imports_s = _cpu_s()
    imports_mb = _peak_mb()
    stages = (
        _time_stages() if Path(sim.__path__[0], "simulation.py").exists() else {}
    )  # the release has other stages

    def note_day(done: int, _: int) -> None:
        if done == len(days):
            return
        days.append({"wall_s": time.perf_counter() - began, "cpu_s": _cpu_s(), "peak_mb": _peak_mb()})
        print(
            f"{scenario}, day {len(days)}:", *(f"{n} {x:.0f}" for n, x in days[-1].items()), file=sys.stderr
        )

    with tempfile.TemporaryDirectory() as out:
        loaded = [scenarios.load(name, data=data, overrides=overrides) for name in (scenario, *policies)]
        results = sim.compare(*loaded, out=out) if policies else run(*loaded, out, on_progress=note_day)
        taken = {"cpu_s": _cpu_s(), "wall_s": time.perf_counter() - began, "peak_mb": _peak_mb()}
        tables = hashlib.sha256()
        for file in sorted(Path(out).rglob("*.parquet")):
            tables.update(file.read_bytes())
        return taken | {
            "imports_s": imports_s,
            "imports_mb": imports_mb,
            "days": days,
            "stages": {"imports": imports_s} | stages,
            "tables": tables.hexdigest(),
            "simulated": sum(orders),
            "rows": _count_rows(Path(out)),
            "summary": None if policies else results.summary,
        }


def _count_rows(out: Path) -> int:
    parquet = import_module("pyarrow.parquet")
    return sum(parquet.read_metadata(file).num_rows for file in out.glob("**/shipments/*.parquet"))


if __name__ == "__main__":
    print(json.dumps(_run(*json.loads(sys.argv[1]))))
