"""What it costs in accuracy to send few orders after the last day: python benchmarks/follow_on.py DATA

Each scenario is run as usual, and again with every order sent and driven until the last counted one is in.
"""

import argparse
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

import scenarios
import sim
from scenarios import Scenario
from sim.events.state.store import Store
from sim.follow_on import FollowOn


def totals(scenario: Scenario) -> dict[str, Any]:
    began_s = time.process_time()
    return dict(sim.run(scenario).summary["totals"]) | {"cpu_s": time.process_time() - began_s}


def totals_with_every_order(scenario: Scenario) -> dict[str, Any]:
    replacements = [
        (FollowOn, "begin_day", lambda *_: None),
        (FollowOn, "are_needed", lambda _, orders: np.ones(len(orders["key"]), bool)),
        (Store, "are_direct_follow_ons", lambda *_: False),
    ]
    with ExitStack() as stack:
        for replacement in replacements:
            stack.enter_context(patch.object(*replacement))
        return totals(scenario)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    japan = parser.parse_args().data / "japan"
    cases = {
        "A week of harbour": scenarios.load("harbour"),
        "A day of tokyo": scenarios.load("tokyo", data=japan, overrides={"days": 1, "warmup_days": 0}),
    }
    for name, scenario in cases.items():
        usual = totals(scenario)
        every = totals_with_every_order(scenario)
        errors = [f"{key} {usual[key] / every[key] - 1:+.1%}" for key in ("vehicle_km", "co2_kg", "cost")]
        print(
            f"{name}: {', '.join(errors)}, in {usual['cpu_s'] / every['cpu_s']:.2f} of the time", flush=True
        )
