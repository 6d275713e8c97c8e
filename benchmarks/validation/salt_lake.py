"""Write the Salt Lake scenario from the public data: python benchmarks/validation/salt_lake.py DATA OUT

Then `freightsim run OUT/before.toml --data DATA` runs it. salt_lake_counts.py does both, and scores it.
"""

import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

BASE = Path(__file__).with_suffix(".toml")
CLASSES = {"combination": ["articulated"], "single_unit": ["small", "medium", "large", "heavy"]}
MANAGED_LANE = 38
KM_A_MILE = 1.609344


def external_stations(roads: Path) -> pd.DataFrame:
    """The trucks that cross each station on a weekday, and the share of them that pass through the region."""
    stations = pd.read_csv(roads / "external_volumes_2019.csv", index_col="WF_Ext").query("AWDT > 0")
    ends = pd.read_csv(roads / "external_trip_ends_2019.csv", index_col=0).rename(index=int)
    heavy = ends.filter(regex="_HV$")
    through = (heavy.filter(like="_XX_").sum(axis=1) / heavy.sum(axis=1)).fillna(0)
    rows = {"combination": stations.TRUCK_HV, "single_unit": stations.TRUCK_MD, "through": through}
    return pd.DataFrame(rows).loc[stations.index].rename_axis("node").reset_index()


def counted_segments(roads: Path) -> pd.DataFrame:
    """Those with truck figures that the network covers. A managed lane adds no length to its segment."""
    counts = pd.read_csv(roads / "counts.csv.gz", dtype={"segid": str})
    counts = counts[counts.obs_combination.notna() & counts.coverage.between(0.8, 1.25)]
    links = pd.read_csv(roads / "link.csv.gz", dtype={"segid": str}).query("ft != @MANAGED_LANE")
    return counts.rename(columns={f"obs_{name}": name for name in CLASSES}).assign(
        route=counts.segid.str.partition("_")[0],
        length_km=counts.segid.map(links.groupby("segid").length.sum()) * KM_A_MILE / 2,
    )


def external_zones(stations: pd.DataFrame) -> dict[str, Any]:
    return {
        str(station["node"]): {
            "node": station["node"],
            "trucks_per_day": {name: station[name] for name in CLASSES},
            "through_share": station["through"],
        }
        for station in stations.to_dict("records")
    }


def build(data: Path, out: Path) -> Path:
    roads = data / "roads" / "salt_lake"
    out.mkdir(parents=True, exist_ok=True)
    counted_segments(roads).to_csv(out / "segments.csv", index=False)
    scenario: dict[str, Any] = {
        "extends": BASE.resolve().as_posix(),
        "external": {"zones": external_zones(external_stations(roads))},
        "counts": {"file": "segments.csv", "by": "segid", "classes": CLASSES, "hold_out": 0.5},
    }
    (out / "before.toml").write_text(tomli_w.dumps(scenario), encoding="utf-8")
    return out / "before.toml"


def simulate(scenario: Path, data: Path) -> Path:
    """Run in a process of its own, into a folder named for the scenario, unless that has been done."""
    folder = scenario.with_suffix("")
    taken = scenario.with_suffix(".json")
    if not taken.exists():
        command = [
            sys.executable,
            "-m",
            "sim",
            "run",
            scenario,
            "--data",
            data,
            "--out",
            folder,
            "--overwrite",
        ]
        _, status, usage = os.wait4(subprocess.Popen(command, stdout=sys.stderr).pid, 0)
        if status:
            sys.exit(f"{scenario} failed")
        figures = {"cpu_s": usage.ru_utime + usage.ru_stime, "peak_gb": usage.ru_maxrss / 2**20}
        taken.write_text(json.dumps(figures | {"report_mb": (folder / "report.html").stat().st_size / 1e6}))
    return folder


if __name__ == "__main__":
    print(build(Path(sys.argv[1]), Path(sys.argv[2])))
