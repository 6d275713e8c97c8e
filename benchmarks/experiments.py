"""Print how much pairing narrows a comparison's intervals, or the peak memory as replications go by.

Usage: python benchmarks/experiments.py pairing [--replications N] [--workers N]
       python benchmarks/experiments.py memory [--replications N]
"""

import argparse
import resource
import sys

import scenarios
import sim

METRICS = ["co2_kg", "vehicle_km", "cost_to_shippers"]


def pairing(base: str, policy: str, replications: int, workers: int) -> None:
    """The policy runs twice, on the base's seed and on the next, as `compare --independent` has it."""
    paired = scenarios.load(policy, overrides={"name": "paired"})
    apart = scenarios.load(policy, overrides={"name": "independent", "seed": paired.settings.seed + 1})
    table = sim.compare(base, paired, apart, replications=replications, workers=workers).table
    print(f"{policy} against {base}: {paired.settings.days} days, {replications} replications")
    print(f"{'':18}{'paired':>20}{'independent':>20}{'times narrower':>16}")
    for metric in METRICS:
        rows = table[table.metric == metric]
        half = ((rows.percent_ci_high - rows.percent_ci_low) / 2).tolist()
        cells = (f"{change:+.2f}% ± {width:.2f}%" for change, width in zip(rows.percent, half, strict=True))
        print(f"{metric:18}{''.join(f'{cell:>20}' for cell in cells)}{half[1] / half[0]:16.1f}")


def memory(base: str, replications: int) -> None:
    peaks_mb = []

    def measure(model: sim.FreightModel) -> None:
        if not model.running:
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
            peaks_mb.append(peak / (2**20 if sys.platform == "darwin" else 2**10))

    sim.run(scenarios.load(base, overrides={"replications": replications}), on_day=measure)
    print(f"Peak MB after each replication of {base}:", *(f"{peak:.0f}" for peak in peaks_mb))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["pairing", "memory"])
    parser.add_argument("--base", default="harbour")
    parser.add_argument("--policy", default="harbour-vehicle-tax")
    parser.add_argument("--replications", type=int, default=20)
    parser.add_argument("--workers", type=int, default=1)
    given = parser.parse_args()
    if given.what == "pairing":
        pairing(given.base, given.policy, given.replications, given.workers)
    else:
        memory(given.base, given.replications)
