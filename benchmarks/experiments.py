"""Print how much pairing narrows a comparison's intervals, and the peak memory as its replications go by.

Usage: python benchmarks/experiments.py [BASE POLICY] [--replications N] [--set KEY=VALUE]...
"""

import argparse
import resource
import sys

import scenarios
import sim
from scenarios.settings.layers import parse_assignment

METRICS = ["co2_kg", "vehicle_km", "cost_to_shippers"]


def peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def main(base: str, policy: str, replications: int, assignments: list[str]) -> None:
    """The policy runs twice: on the base's seed, and on the next, as `compare --independent` has it."""
    changes = dict(map(parse_assignment, assignments))
    before = scenarios.load(base, overrides=changes)
    paired = scenarios.load(policy, overrides=changes | {"name": "paired"})
    apart = scenarios.load(
        policy, overrides=changes | {"name": "independent", "seed": paired.settings.seed + 1}
    )
    days = paired.settings.days
    peaks_mb = {}

    def measure(finished: int, _: int) -> None:
        if finished and finished % days == 0:
            peaks_mb[finished] = peak_mb()

    table = sim.compare(before, paired, apart, replications=replications, on_progress=measure).table
    print(f"{policy} against {base}: {days} days, {replications} replications")
    print(f"{'':18}{'paired':>20}{'independent':>20}{'times narrower':>16}")
    for metric in METRICS:
        rows = table[table.metric == metric]
        half = ((rows.percent_ci_high - rows.percent_ci_low) / 2).tolist()
        cells = (f"{change:+.2f}% ± {width:.2f}%" for change, width in zip(rows.percent, half, strict=True))
        print(f"{metric:18}{''.join(f'{cell:>20}' for cell in cells)}{half[1] / half[0]:16.1f}")
    print("Peak MB after each run:", *(f"{peak:.0f}" for peak in peaks_mb.values()))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("base", nargs="?", default="harbour")
    parser.add_argument("policy", nargs="?", default="harbour-vehicle-tax")
    parser.add_argument("--replications", type=int, default=5)
    parser.add_argument("--set", dest="assignments", action="append", default=[])
    main(**vars(parser.parse_args()))
