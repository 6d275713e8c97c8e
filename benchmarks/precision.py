"""What `compare --precision` and `--assumptions` cost, and how often the intervals hold the long-run value.

Usage:
    python benchmarks/precision.py cost [--beside CHECKOUT]   harbour to ±0.5%, in weeks of another checkout
    python benchmarks/precision.py short-cut                  a sample of households, beside all of them
    python benchmarks/precision.py assumptions                harbour's assumptions, in plain comparisons
    python benchmarks/precision.py coverage [--pairs N]       on a generated small region
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import scenarios
import sim
from sim.experiments.experiment import with_settings
from sim.experiments.precision import (
    Target,
    half_width,
    household_sample,
    least_replications,
    next_count,
    run_length,
)
from sim.results.figures.intervals import Intervals

CHECKOUT = Path(__file__).parents[1]
HARBOUR = ["compare", "harbour", "harbour-carbon-price"]
IN_TURN = ["--workers", "1"]  # so that the CPU time of no worker goes uncounted
ZONES = """\
zone,x_km,y_km,area_km2,firms
a,0,0,30,4
b,12,5,30,3
far,300,0,30,2
"""
SMALL_REGION = """\
zones.file = "zones.csv"
households = { households = 0, population = 0, stores = 0 }
shippers.customers = 4
sectors.all = { establishments = "firms", employees = "10 * firms" }
commodities.goods = { shipper_sector = "all", receiver_sector = "all", tonnes_per_day = 40, beta = 0.003 }
"""


def cpu_s(code: Path, out: Path, *arguments: str) -> float:
    """Run the command from a checkout, and return its CPU time with that of its imports and its report."""
    before = os.times()
    command = [sys.executable, "-m", "sim", *arguments, "--out", str(out), "--overwrite"]
    subprocess.run(command, cwd=code, check=True, stdout=sys.stderr)
    return sum(os.times()[2:4]) - sum(before[2:4])


def compile_first(code: Path, out: Path) -> None:
    cpu_s(code, out, "run", "harbour", "--days", "1", "--set", "warmup_days=0")


def cost(folder: Path, beside: Path, seed: int) -> None:
    """A week of the other checkout is run before and after, as the machine's speed varies."""
    for code in (beside, CHECKOUT):
        compile_first(code, folder / "week")
    first_week_s = cpu_s(beside, folder / "week", "run", "harbour")
    taken_s = cpu_s(
        CHECKOUT, folder / "precise", *HARBOUR, "--precision", "0.5", "--seed", str(seed), *IN_TURN
    )
    week_s = (first_week_s + cpu_s(beside, folder / "week", "run", "harbour")) / 2

    print(json.loads((folder / "precise" / "experiment.json").read_text("utf-8"))["precision"]["text"])
    values = pd.read_csv(folder / "precise" / "replications.csv").query("metric == 'co2_kg'")
    base, policy = (rows.value.to_numpy() for _, rows in values.groupby("scenario", sort=False))
    print("Each pair's change, %:", (100 * (policy - base) / base.mean()).round(2))
    print(f"{taken_s:.0f} CPU s, or {taken_s / week_s:.1f} harbour weeks of {week_s:.1f} s")


def short_cut(folder: Path, seed: int, pairs: int = 12) -> None:
    """Run the same pairs of a week with the households that `--precision` would take, and with all."""
    whole = [scenarios.load(name, overrides={"seed": seed}) for name in HARBOUR[1:]]
    share = household_sample(whole, "co2_kg")
    sampled = [
        scenarios.load(name, overrides={"seed": seed, "households.sample": share}) for name in HARBOUR[1:]
    ]
    changes = {}
    for label, pair in (("All households", whole), (f"A sample of {share}", sampled)):
        comparison = sim.compare(*pair, replications=pairs, workers=None, out=folder / label, resume=True)
        values = comparison.replications.query("metric == 'co2_kg'")
        base, policy = (rows.value.to_numpy() for _, rows in values.groupby("scenario", sort=False))
        changes[label] = 100 * (policy - base) / base.mean()
        print(f"{label}: base {base.mean():,.0f} kg, change {_with_interval(changes[label])}")
    print("The second less the first:", _with_interval(np.diff(list(changes.values()), axis=0)[0]))


def _with_interval(percent: np.ndarray) -> str:
    mean, _, high = Intervals().mean(percent)
    return f"{mean:+.2f}% ± {high - mean:.2f}"


def assumptions(folder: Path) -> None:
    """The second command reuses the runs of the first, so that the two parts are timed apart."""
    compile_first(CHECKOUT, folder / "week")
    plain_s = cpu_s(CHECKOUT, folder / "study", *HARBOUR, *IN_TURN)
    more_s = cpu_s(
        CHECKOUT, folder / "again", *HARBOUR, "--assumptions", "--reuse", str(folder / "study"), *IN_TURN
    )
    print(f"Plain: {plain_s:.0f} CPU s. With --assumptions: {1 + more_s / plain_s:.1f} times that")


def coverage(folder: Path, pairs: int, seed: int, repeats: int = 2000) -> None:
    """Simulate a pool of pairs once. Each repeat draws its replications from the pool, until the rule stops.

    The long-run value is then the pool's mean, exactly, and the draws keep the skew of the real pairs.
    """
    (folder / "zones.csv").write_text(ZONES)
    (folder / "small.toml").write_text(SMALL_REGION)
    price = {"name": "priced", "policies.carbon": {"kind": "carbon_price", "per_t": 20_000}}
    loaded = [scenarios.load(folder / "small.toml", overrides=keys | {"seed": seed}) for keys in ({}, price)]
    days = run_length(scenario.settings for scenario in loaded)
    base, policy = (
        np.array([_co2_kg(with_settings(scenario, days=days), number) for number in range(1, pairs + 1)])
        for scenario in loaded
    )
    change = 100 * (policy - base) / base.mean()
    print(f"{pairs} pairs of {days} days: {change.mean():+.2f}%, standard deviation {change.std(ddof=1):.2f}")

    random = np.random.default_rng(1)
    for share in (2, 1, 0.7, 0.5, 0.35, 0.25):
        target = Target(share * change.std(ddof=1))
        counts = []
        held = []
        for _ in range(repeats):
            drawn = random.integers(pairs, size=target.most_replications)
            count = _stops_at(base[drawn], policy[drawn], target)
            _, low, high = Intervals().mean((policy - base)[drawn[:count]])
            counts.append(count)
            held.append(low <= (policy - base).mean() <= high)
        print(f"±{target.percent:.2f}%: {np.mean(counts):.1f} replications, {np.mean(held):.1%} covered")


def _co2_kg(scenario: scenarios.Scenario, replication: int) -> float:
    """Of one replication, without writing its tables."""
    model = sim.FreightModel(scenario, replication=replication)
    while model.running:
        model.step()
    return float(model.datacollector.get_model_vars_dataframe().co2_kg.sum())


def _stops_at(base: np.ndarray, policy: np.ndarray, target: Target) -> int:
    count = 0
    following = target.pilot
    while following > count:
        count = following
        reached = half_width(base[:count], policy[:count])
        following = next_count(count, reached, target, least_replications(base[:count]))
    return count


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("what", choices=["cost", "short-cut", "assumptions", "coverage"])
    parser.add_argument("--beside", type=Path, default=CHECKOUT)
    parser.add_argument("--pairs", type=int, default=120)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--keep", type=Path, help="a folder for the results; by default they are removed")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        place = (given.keep or Path(scratch)).absolute()
        place.mkdir(exist_ok=True)
        if given.what == "cost":
            cost(place, given.beside, given.seed)
        elif given.what == "short-cut":
            short_cut(place, given.seed)
        elif given.what == "assumptions":
            assumptions(place)
        else:
            coverage(place, given.pairs, given.seed)
