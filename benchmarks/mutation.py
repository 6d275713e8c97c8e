"""Take each physical rule out of the code in turn, and see that its test then fails.

    python benchmarks/mutation.py [PATTERN]

It works on a copy of the tree, without compiling. A pattern picks the rules by their names.
"""

import multiprocessing
import os
import re
import resource
import shutil
import sys
import tempfile
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
TESTS = "tests/sim/behaviour/test_physical_rules.py"
_LIMIT_S = 300  # of CPU time
_FAILED = 1  # pytest's status; others mean that the tests could not be run


class Mutation(NamedTuple):
    """A rule, the code that keeps it, and the test that should then fail."""

    rule: str
    file: str  # under sim/events
    code: str
    without: str
    test: str  # part of its name


# fmt: off
MUTATIONS = [Mutation(*fields) for fields in [
    ("capacity: routing", "routes", "*problem, terms.capacity_kg,", "*problem, 1e9,", "loads_that_w"),
    ("capacity: one door", "visits", "room_kg > capacity_kg", "room_kg > 1e9", "for_one_door"),
    ("capacity: splitting", "depot", "self._cut_for_kg != capacity_kg", "False", "is_split"),
    ("capacity: truck size", "pricing", "tour.peak_load_kg * (1 - 1e-12)", "0", "cheaper_truck"),
    ("capacity: return load", "matching", "job.peak_load_kg <= rate.capacity_kg", "True", "must_fit"),
    ("driver: break", "driving", "limits.continuous_driving_h - vehicle.stint_h", "1e9", "each_stint"),
    ("driver: daily driving", "driving", "limits.driving_h - vehicle.driven_h", "1e9", "days_driving"),
    ("driver: duty", "driving", "vehicle.duty_ends_h - tour.now_h", "1e9", "duty_ends"),
    ("driver: duty at the door", "journey", "open_h + work_h > vehicle.duty_ends_h", "False", "rests_first"),
    ("driver: duty, next tour", "driving", "tour.planned_h <= vehicle.duty_ends_h", "0 < 1e9", "cannot_hold"),
    ("driver: driving, next tour", "driving", "_h <= limits.driving_h", "_h <= 1e9", "hours_cannot"),
    ("driver: rest between tours", "driving", "vehicle.free_h + limits.rest_h", "0", "hours_cannot"),
    ("hours: opening", "journey", "max(now_h, opens_h)", "now_h", "haul_waits"),
    ("hours: closing", "journey", "now_h <= closes_h", "True", "after_closing"),
    ("hours: collecting", "journey", " or stop.pickups > 0", "", "comes_to_collect"),
    ("dock bays", "bays", "max(now_h, bays.free_h[best])", "now_h", "for_a_bay"),
    ("service capacity", "services", "1000.0 * self._service.capacity_t", "1e9", "ferry"),
    ("ban: dispatch", "pricing", " and not is_banned(prices, vehicle_type, stops)", "", "is_not_sent"),
    ("ban: return load", "matching", "is_banned(prices, truck.vehicle_type, job_stops)", "False", "the_zone"),
    ("battery range", "driving", "vehicle.kwh - kw * hours", "vehicle.kwh", "stops_to_charge"),
    ("battery: daily rest", "driving", "vehicle.paused_for_h = hours", "pass", "rest_at_a_receiver"),
    ("top speed", "legs", "km / top_kmh", "0.0", "own_speed"),
    ("one tour at a time", "yard", "candidates = at_depot(", "candidates = whole_fleet(", "cannot_hold"),
]]
# fmt: on


def main(pattern: str = "") -> int:
    os.environ["NUMBA_DISABLE_JIT"] = "1"
    for library in ("hypothesis", "mesa", "numba", "pandas", "pydantic", "pytest", "scipy.stats", "shapely"):
        import_module(library)  # once, for all the forks
    with tempfile.TemporaryDirectory() as folder:
        tree = Path(folder)
        for name in ("agents", "calibration", "scenarios", "sim", "tests"):
            shutil.copytree(ROOT / name, tree / name, ignore=shutil.ignore_patterns("__pycache__"))
        shutil.copy(ROOT / "pyproject.toml", tree)
        chosen = [mutation for mutation in MUTATIONS if re.search(pattern, mutation.rule)]
        if status(tree, " or ".join(mutation.test for mutation in chosen)):
            sys.exit("the tests fail with nothing taken out")
        missed = 0
        for mutation in chosen:
            verdict = verdict_on(mutation, tree)
            missed += verdict != "caught"
            print(f"{mutation.rule:28} {verdict}", flush=True)
    return missed


def verdict_on(mutation: Mutation, tree: Path) -> str:
    (path,) = (tree / "sim" / "events").rglob(f"{mutation.file}.py")
    source = path.read_text()
    if source.count(mutation.code) != 1:
        return f"NOT TRIED: {path.name} does not have `{mutation.code}` exactly once"
    shutil.rmtree(path.with_name("__pycache__"), ignore_errors=True)
    path.write_text(source.replace(mutation.code, mutation.without))
    code = status(tree, mutation.test)
    path.write_text(source)
    return {0: "MISSED", _FAILED: "caught"}.get(code, f"NOT TRIED: pytest ended with status {code}")


def status(tree: Path, tests: str) -> int:
    process = multiprocessing.get_context("fork").Process(target=_pytest, args=(tree, tests))
    process.start()
    process.join()
    return process.exitcode or 0


def _pytest(tree: Path, tests: str) -> None:
    resource.setrlimit(resource.RLIMIT_CPU, (_LIMIT_S, _LIMIT_S))
    os.chdir(tree)
    sys.path.insert(0, str(tree))
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    sys.exit(import_module("pytest").main([TESTS, "-x", "-k", tests, "-p", "no:cacheprovider"]))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
