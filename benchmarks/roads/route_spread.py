"""What the spread over routes does to a toll, and what it costs on a large network.

Usage: python benchmarks/roads/route_spread.py toll
       python benchmarks/roads/route_spread.py cost DATA

`toll` raises the toll on harbour's ring road, with drivers who differ and with drivers who are all alike.
`cost` finds one set of paths on Salt Lake's network in both ways.
"""

import os
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

import scenarios
import sim
from sim.roads.driver_paths import DriverPaths, RouteChoice
from sim.roads.tastes import LinkCosts

DRIVERS = {"differ": {}, "alike": {"value_of_time_spread": 0.0, "perception_spread": 0.0}}
YEN_A_KM = (0, 5, 10, 20, 40, 80)
RUN = {"days": 1, "warmup_days": 0, "sample": 0.25}
HOURS_A_KM = 0.01


def km_on_the_ring(toll: float, drivers: dict[str, float]) -> float:
    keys = RUN | {"policies.ring_toll.per_km": toll} | {f"roads.{key}": drivers[key] for key in drivers}
    scenario = scenarios.load("harbour-ring-toll", overrides=keys)
    ring = scenario.roads.links.link_id[scenario.roads.find("name", ["Ring Road"])]
    links = sim.run(scenario).table("links")
    return float(links.vehicle_km[links.link_id.isin(ring)].sum())


def toll() -> None:
    """Print the truck-km that stay, and the elasticity over each doubling of the toll."""
    print("| Yen a km | " + " | ".join(map(str, YEN_A_KM)) + " |")
    for name, drivers in DRIVERS.items():
        km = np.array([km_on_the_ring(yen, drivers) for yen in YEN_A_KM])
        print(
            f"| Drivers {name}: km that stay | " + " | ".join(f"{share:.0%}" for share in km / km[0]) + " |"
        )
        elasticities = np.diff(np.log(km[1:])) / np.diff(np.log(YEN_A_KM[1:]))
        print("| Elasticity | | | " + " | ".join(f"{one:.2f}" for one in elasticities) + " |")


def cost(data: Path) -> None:
    """Print the time and trees of paths with the spread, over those without, and how much longer they are."""
    sys.path.insert(0, str(Path(__file__).parents[1]))  # for the folder beside this script's
    from validation.salt_lake import build

    with tempfile.TemporaryDirectory() as folder:
        scenario = scenarios.load(build(data, Path(folder)), data=data)
        os.environ["FREIGHTSIM_CACHE"] = folder
        km = scenario.roads["km"]
        hours = km / scenario.roads["speed_kmh"]
        costs = LinkCosts(hours, HOURS_A_KM * km, np.zeros(len(km)))
        figures = {}
        for name, drivers in DRIVERS.items():
            roads = scenario.settings.roads.model_copy(update=drivers)
            choice = RouteChoice(
                replace(scenario, settings=scenario.settings.model_copy(update={"roads": roads}))
            )
            start = time.process_time()
            sums = DriverPaths(choice, costs).sums(km, hours)
            seconds = time.process_time() - start
            is_joined = np.isfinite(sums[:, :, 0])
            figures[name] = np.array([seconds, len(choice.trees), *sums[is_joined].mean(axis=0, dtype=float)])
    for label, differ, alike in zip(
        ("CPU s", "Trees", "Mean km", "Mean hours"), *figures.values(), strict=True
    ):
        print(f"{label}: {differ:.4g} against {alike:.4g}, or {differ / alike:.3f} times")


def compile_the_search() -> None:
    choice = RouteChoice(scenarios.load("harbour"))
    km = choice.network["km"].copy()
    DriverPaths(choice, LinkCosts(km, km, km)).sums(km, km)


if __name__ == "__main__":
    if sys.argv[1] == "toll":
        toll()
    else:
        compile_the_search()
        cost(Path(sys.argv[2]))
