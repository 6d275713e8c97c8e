"""Speed and memory beside a release: python benchmarks/speed.py CASE... [--data DATA] [--commit COMMIT]

The release is taken from this checkout's history. DATA is the public data folder, which holds japan/.
"""

import argparse
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
from measuring import CHECKOUT, measure

FIRST_RELEASE = "1c2a293"
LATEST_RELEASE = "4acab88"
POLICIES = [
    f"harbour-{name}"
    for name in ("fuel-tax", "vehicle-tax", "cordon-charge", "joint-delivery", "ship-subsidy")
]
FIVE_DAYS = {"days": 5, "warmup_days": 0}
Run = dict[str, Any]


class Cases:
    """Each public method is a case. It runs a release, kept in `folder`, and then today's code."""

    def __init__(self, commit: str, folder: Path, japan: Path) -> None:
        self._commit = commit
        self._folder = folder
        self._japan = japan

    @cached_property
    def _release(self) -> Path:
        """Its source. Both it and today's have been compiled."""
        if not (self._folder / "sim").exists():
            archive = subprocess.check_output(["git", "archive", self._commit], cwd=CHECKOUT)
            subprocess.run(["tar", "-x"], input=archive, cwd=self._folder, check=True)
        for code in (self._folder, CHECKOUT):
            measure("harbour", code=code, days=1, warmup_days=0, sample=0.05)
        return self._folder

    def week(self) -> None:
        """A week of `harbour`, as the release bundled it."""
        self._side_by_side("harbour")

    def tokyo(self, **overrides: Any) -> None:
        """`tokyo-1994`, which the first release called `tokyo`."""
        name = "tokyo" if self._commit == FIRST_RELEASE else "tokyo-1994"
        before = measure(name, self._japan, code=self._release, **FIVE_DAYS | overrides)
        show(before, measure("tokyo-1994", self._japan, **FIVE_DAYS | overrides))

    def freight(self) -> None:
        self.tokyo(**{"households.online_scale": 0})

    def compare(self) -> None:
        """Two replications of two days, after two of warm-up."""
        short = {"policies": POLICIES, "replications": 2, "days": 2, "warmup_days": 2}
        show(measure("harbour", code=self._release, **short), measure("harbour", **short))

    def first_run(self) -> None:
        show(measure("harbour", code=self._release, fresh=True), measure("harbour", fresh=True))

    def unsampled(self) -> None:
        """One day of `tokyo` without a sample or a warm-up. Both run at once, which takes 12 GB."""
        self._side_by_side("tokyo", self._japan, sample=1, days=1, warmup_days=0)

    def _side_by_side(self, name: str, data: Path | None = None, **keys: Any) -> None:
        """Run both at once, so that they meet the same machine. Both read the release's own scenario."""
        scenario = self._release / "scenarios" / "examples" / name
        with ThreadPoolExecutor(2) as both:
            codes = self._release, CHECKOUT
            show(*both.map(lambda code: measure(scenario, data, code=code, **keys), codes))

    def one_core(self) -> None:
        runs = [measure("harbour", cores=cores, days=1, warmup_days=1) for cores in (1, 0)]
        print("The same tables on one core as on all:", runs[0]["tables"] == runs[1]["tables"])


def figures(run: Run) -> pd.Series:
    return pd.Series(
        {
            "shipments in the tables": run["rows"],
            "shipments simulated": run["simulated"],
            "wall s": run["wall_s"],
            "CPU s": run["cpu_s"],
            "peak MB": run["peak_mb"],
            "simulated a wall second": run["simulated"] / run["wall_s"],
            "simulated a CPU second": run["simulated"] / run["cpu_s"],
        }
    )


def stages(**runs: Run) -> str:
    seconds = pd.DataFrame({name: run["stages"] for name, run in runs.items()})
    return "CPU s by stage:\n" + seconds.to_string(float_format="{:.1f}".format)


def show(before: Run, now: Run) -> None:
    table = pd.DataFrame({"release": figures(before), "now": figures(now)})
    print(table.assign(ratio=table["now"] / table["release"]).to_string(float_format="{:,.2f}".format))
    print(stages(release=before, now=now), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="+", choices=[name for name in vars(Cases) if name[0] != "_"])
    parser.add_argument("--data", type=Path, default=Path())
    parser.add_argument("--commit", default=LATEST_RELEASE, help="of the release")
    parser.add_argument("--release", type=Path, help="a folder that keeps the release between calls")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        folder = arguments.release or Path(temporary)
        folder.mkdir(exist_ok=True)
        cases = Cases(arguments.commit, folder.absolute(), arguments.data / "japan")
        for case in arguments.cases:
            print(f"\n{case}", flush=True)
            getattr(cases, case)()
