"""Print the router's gaps to the best-known tours, and its speed.

Usage: python benchmarks/routing.py DATA
"""

import argparse
import time
from collections.abc import Callable
from pathlib import Path
from statistics import mean

from routing_instances import Instance, parcel_round, read_solomon, read_x

from sim.routing.solver import solve

PARCEL_SIZES = (2, 5, 10, 100, 200, 400)
PARCEL_SEEDS = 10


def cpu_seconds(call: Callable[[], object], at_least_s: float) -> float:
    """Mean CPU time of a call, repeated in doubling batches so that the clock's own cost vanishes."""
    calls, begun = 0, time.process_time()
    while (spent := time.process_time() - begun) < at_least_s:
        for _ in range(calls + 1):
            call()
        calls += calls + 1
    return spent / calls


def solve_seconds(instance: Instance, at_least_s: float) -> float:
    arguments = instance.solver_arguments()
    return cpu_seconds(lambda: solve(*arguments), at_least_s)


def print_published(instances: list[Instance]) -> None:
    print(f"\n{'instance':<12}{'tours':>7}{'gap':>8}{'solve ms':>10}{'stops/s':>10}")
    gaps = []
    for instance in instances:
        assert instance.best_known is not None
        tours, seconds = instance.route(), solve_seconds(instance, 0.2)
        gaps.append(instance.length(tours) / instance.best_known - 1)
        rate = (len(instance.demand) - 1) / seconds
        print(f"{instance.name:<12}{len(tours):>7}{gaps[-1]:>8.2%}{1e3 * seconds:>10.2f}{rate:>10,.0f}")
    print(f"{'mean':<19}{mean(gaps):>8.2%}")


def print_parcel_rounds() -> None:
    print(f"\n{'parcel stops':<12}{'solve us':>10}{'route us':>10}{'stops/s':>10}")
    for stops in PARCEL_SIZES:
        instances = [parcel_round(stops, seed) for seed in range(PARCEL_SEEDS)]
        bare = mean(solve_seconds(instance, 0.02) for instance in instances)
        checked = mean(cpu_seconds(instance.route, 0.02) for instance in instances)
        print(f"{stops:<12}{1e6 * bare:>10.1f}{1e6 * checked:>10.1f}{stops / bare:>10,.0f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the folder that holds routing/")
    folder = parser.parse_args().data / "routing"
    x_instances = sorted(map(read_x, folder.glob("X-*.vrp")), key=lambda instance: len(instance.demand))
    solomon = [read_solomon(path) for path in sorted(folder.glob("[CR]*.txt"))]
    if not x_instances:
        parser.error(f"no X-*.vrp files in {folder}")

    begun = time.process_time()
    parcel_round(2, seed=0).route()
    how = "loaded from the cache" if solve.stats.cache_hits else "compiled"
    print(f"first call: {time.process_time() - begun:.1f} s, {how}")
    print_published(x_instances)
    if solomon:
        print_published(solomon)
    print_parcel_rounds()


if __name__ == "__main__":
    main()
