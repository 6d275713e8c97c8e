"""Print the router's gaps to the best-known tours, and its speed beside PyVRP's.

Usage: python benchmarks/roads/routing.py DATA [--held-out]
"""

import argparse
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import mean

import numpy as np
import pyvrp
from pyvrp.stop import MaxIterations
from routing_instances import Instance, generated_cvrp, parcel_round, read_solomon, read_x

from sim.routing.solver import solve
from sim.routing.with_pyvrp import Problem, problem_data

SEARCHES = [("builtin", 1), ("builtin", 10), ("builtin", 100), ("builtin", 1000), ("pyvrp", 1)]
PARCEL_SIZES = (2, 5, 10, 100, 200, 400)
SEEDS = range(10)
HELD_OUT_SIZES = (100, 150, 200, 300, 400)
REFERENCE_ITERATIONS = 10_000


def cpu_seconds(call: Callable[[], object], at_least_s: float) -> float:
    """Mean CPU time of a call, repeated in doubling batches so that the clock's own cost vanishes."""
    calls = 0
    begun = time.process_time()
    while (spent := time.process_time() - begun) < at_least_s:
        for _ in range(calls + 1):
            call()
        calls += calls + 1
    return spent / calls


def pyvrp_alone(instance: Instance, iterations: int) -> Callable[[], pyvrp.Result]:
    """PyVRP from its own first solution. Its data is built here, outside whatever is timed."""
    data = problem_data(Problem(*instance.solver_arguments()), list(range(len(instance.demand))))
    return lambda: pyvrp.solve(data, MaxIterations(iterations), collect_stats=False)


def pyvrp_length(instance: Instance, result: pyvrp.Result) -> float:
    tours = [[step.idx + 1 for step in route if step.is_client()] for route in result.best.routes()]
    return instance.length(tours) if instance.feasible(tours) else np.nan


def print_gaps(title: str, instances: list[Instance], references: list[float]) -> None:
    """A column for each search. Stops at once if any tour breaks a limit."""
    print(f"\n{title:<24}" + "".join(f"{f'{router} {effort}':>14}" for router, effort in SEARCHES))
    gaps, seconds = np.empty((2, len(instances), len(SEARCHES)))
    for row, (instance, reference) in enumerate(zip(instances, references, strict=True)):
        for column, (router, effort) in enumerate(SEARCHES):
            begun = time.process_time()
            tours = instance.route(router=router, effort=effort)
            seconds[row, column] = time.process_time() - begun
            if not instance.feasible(tours):
                raise SystemExit(f"{instance.name}: infeasible tours from {router} at effort {effort}")
            gaps[row, column] = instance.length(tours) / reference - 1
        print(f"{instance.name:<24}" + "".join(f"{gap:>14.2%}" for gap in gaps[row]))
    stops = sum(len(instance.demand) - 1 for instance in instances)
    print(f"{'mean, all feasible':<24}" + "".join(f"{gap:>14.2%}" for gap in gaps.mean(axis=0)))
    print(f"{'stops a second':<24}" + "".join(f"{rate:>14,.0f}" for rate in stops / seconds.sum(axis=0)))


def print_race(families: dict[str, list[Instance]]) -> None:
    """`route` with its checks, at default effort, against one iteration of PyVRP."""
    print(f"\n{'100 stops':<24}{'route ms':>10}{'PyVRP ms':>10}{'faster':>8}{'length / PyVRP':>16}")
    for name, instances in families.items():
        ours = []
        theirs = []
        ratios = []
        for instance in instances:
            rival = pyvrp_alone(instance, 1)
            ours.append(cpu_seconds(instance.route, 0.1))
            theirs.append(cpu_seconds(rival, 0.1))
            ratios.append(instance.length(instance.route()) / pyvrp_length(instance, rival()))
        feasible = [ratio for ratio in ratios if ratio > 0]
        print(
            f"{name:<24}{1e3 * mean(ours):>10.2f}{1e3 * mean(theirs):>10.2f}{sum(theirs) / sum(ours):>8.1f}"
            f"{mean(feasible or [np.nan]):>16.3f}  (PyVRP feasible on {len(feasible)} of {len(ratios)})"
        )


def print_parcel_rounds() -> None:
    print(f"\n{'parcel stops':<12}{'solve us':>10}{'route us':>10}{'stops/s':>10}")
    for stops in PARCEL_SIZES:
        instances = [parcel_round(stops, seed) for seed in SEEDS]
        bare = mean(cpu_seconds(partial(solve, *instance.solver_arguments()), 0.02) for instance in instances)
        checked = mean(cpu_seconds(instance.route, 0.02) for instance in instances)
        print(f"{stops:<12}{1e6 * bare:>10.1f}{1e6 * checked:>10.1f}{stops / bare:>10,.0f}")


def print_held_out() -> None:
    """Problems that played no part in choosing the router's constants."""
    instances = [generated_cvrp(stops, 1000 + k) for k, stops in enumerate(HELD_OUT_SIZES * 2)]
    lengths = [pyvrp_length(one, pyvrp_alone(one, REFERENCE_ITERATIONS)()) for one in instances]
    print_gaps("gap to long PyVRP run", instances, lengths)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the folder that holds routing/")
    parser.add_argument("--held-out", action="store_true", help="also generated problems (two minutes more)")
    arguments = parser.parse_args()
    folder = arguments.data / "routing"
    x_instances = sorted(map(read_x, folder.glob("X-*.vrp")), key=lambda instance: len(instance.demand))
    solomon = [read_solomon(path) for path in sorted(folder.glob("[CR]*.txt"))]
    if not x_instances:
        parser.error(f"no X-*.vrp files in {folder}")

    begun = time.process_time()
    parcel_round(2, seed=0).route()
    how = "loaded from the cache" if solve.stats.cache_hits else "compiled"
    print(f"first call: {time.process_time() - begun:.1f} s, {how}")
    parcel_round(2, seed=0).route(effort=2)

    for instances in filter(None, (x_instances, solomon)):
        print_gaps("gap to best known", instances, [instance.best_known for instance in instances])
    print_race(
        {instance.name: [instance] for instance in x_instances + solomon if len(instance.demand) == 101}
        | {"generated, capacity only": [generated_cvrp(100, seed) for seed in SEEDS]}
        | {"generated parcel rounds": [parcel_round(100, seed) for seed in SEEDS]}
    )
    print_parcel_rounds()
    if arguments.held_out:
        print_held_out()


if __name__ == "__main__":
    main()
