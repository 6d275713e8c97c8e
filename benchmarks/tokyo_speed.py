"""How fast `tokyo` runs: python benchmarks/tokyo_speed.py {sample,full} DATA

DATA is the public data folder, which holds japan/. Run any scenario once beforehand, to compile the code.
"""

import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
import simpy
from measuring import measure

SEEDS = range(1, 6)


def bare_simpy_events_a_second(processes: int = 10_000, events: int = 1_000_000) -> float:
    env = simpy.Environment()

    def tick(period: float) -> Iterator[simpy.Event]:
        for _ in range(events // processes):
            yield env.timeout(period)

    began = time.process_time()
    for k in range(processes):
        env.process(tick(1 + k / processes))
    env.run()
    return events / (time.process_time() - began)


def sample(japan: Path) -> None:
    """A week at the default sample, with and without parcels, and on one core."""
    whole, freight = measure("tokyo", japan), measure("tokyo", japan, **{"households.online_scale": 0})
    one_core, yardstick = measure("tokyo", japan, cores=1), bare_simpy_events_a_second()
    print(f"bare SimPy: {yardstick:,.0f} events a CPU second")
    for name, run in (("shipments and parcels", whole), ("on one core", one_core), ("freight only", freight)):
        rate = run["rows"] / run["cpu_s"]
        print(
            f"{name}: {run['rows']:,} in {run['cpu_s']:.0f} CPU s "
            f"({run['wall_s']:.0f} s, {run['peak_mb']:,.0f} MB)"
            f" = {rate:,.0f} a second, each worth {yardstick / rate:.0f} bare events"
        )
    print("the same tables on one core:", one_core["tables"] == whole["tables"])
    stages = pd.DataFrame({"with parcels": whole["stages"], "freight only": freight["stages"]})
    print(stages.to_string(float_format="{:.1f}".format))


def full(japan: Path) -> None:
    """Monday and Tuesday unsampled, and the same days in several samples of 5%."""
    run = measure("tokyo", japan, sample=1, days=2)
    monday_s, both_s = run["day_ends_s"]
    print(f"{run['rows']:,} shipments and parcels in {run['cpu_s']:.0f} CPU s, peak {run['peak_mb']:,.0f} MB")
    print(f"start to the end of Monday {monday_s:.0f} s, Tuesday {both_s - monday_s:.0f} s")
    print(pd.Series(run["stages"]).to_string(float_format="{:.1f}".format))
    samples = pd.DataFrame([_figures(measure("tokyo", japan, days=2, seed=seed)) for seed in SEEDS])
    table = pd.DataFrame({"full": _figures(run), "seed 1": samples.iloc[0], "mean": samples.mean()})
    table = table.assign(least=samples.min(), most=samples.max())
    print(table.to_string(float_format="{:,.1f}".format))


def _figures(run: dict[str, Any]) -> dict[str, float]:
    totals, types = run["summary"]["totals"], run["summary"]["by_vehicle_type"]
    return {
        "thousand vehicle-km": totals["vehicle_km"] / 1000,
        "t CO2": totals["co2_kg"] / 1000,
        "load factor, %": 100 * totals["load_factor"],
        "thousand hours in dock queues": totals["dock_queue_h"] / 1000,
        "thousand vehicles": sum(run["summary"]["vehicles_owned"].values()) / 1000,
        **{f"% of km by {name}": 100 * t["vehicle_km"] / totals["vehicle_km"] for name, t in types.items()},
    }


if __name__ == "__main__":
    {"sample": sample, "full": full}[sys.argv[1]](Path(sys.argv[2]) / "japan")
