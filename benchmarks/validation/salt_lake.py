"""Write the Salt Lake scenario from the public data: python benchmarks/validation/salt_lake.py DATA OUT

Then `freightsim run OUT/before.toml --data DATA` runs it. salt_lake_counts.py makes the whole study.
"""

import json
import math
import os
import subprocess
import sys
import tomllib
from importlib.resources import files
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

BASE = Path(__file__).with_suffix(".toml")
TONNES_A_SHORT_TON = 0.90718
# Assumed: the part of the hauls within Utah that stay in the region, their growth from 2007 to 2019, the
# shipping days of a year, and the rise of prices from 2007 to 2024.
IN_REGION, GROWTH, SHIPPING_DAYS, INFLATION = 0.75, 1.2, 300, 1.5
# Tonnes for each truck that crosses a station, loaded or not, set so that the simulated trucks there match.
TONNES_A_CROSSING = {"combination": 11.5, "single_unit": 1.7}
# Assumed medians. No lot is above a full truck.
LOT_KG = {"bulk": 20_000, "by_combination": 40_000, "by_single_unit": 1_500}
CLASSES = {"combination": ["articulated"], "single_unit": ["small", "medium", "large", "heavy"]}
MANAGED_LANE, KM_A_MILE = 38, 1.609344


def tonnes_inside(data: Path) -> dict[str, dict[str, float]]:
    """Utah's hauls by truck within the state, split so that the two commodities have their mean value."""
    flows = pd.read_csv(data / "us" / "cfs2007_utah_flows_by_mode.csv", skiprows=[1], dtype=str)
    keys = ["GEO.display-label", "DDESTGEO.display-label", "DMODE.display-label"]
    row = flows.set_index(keys).sort_index().loc["Utah", "Utah", "Truck"].squeeze()
    tonnes = float(row.TON) * 1000 * TONNES_A_SHORT_TON
    value_per_kg = INFLATION * float(row.VAL) * 1000 / tonnes
    commodities = tomllib.loads(BASE.read_text(encoding="utf-8"))["commodities"]
    bulk, goods = (commodities[name]["value_per_kg"] for name in ("bulk", "goods"))
    share, a_day = (value_per_kg - bulk) / (goods - bulk), tonnes * IN_REGION * GROWTH / SHIPPING_DAYS
    return {"bulk": {"tonnes_per_day": (1 - share) * a_day}, "goods": {"tonnes_per_day": share * a_day}}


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


def lot_kernel() -> dict[str, Any]:
    """The default lots for goods. Bulk moves in truckloads, and the stations give their trucks' size."""
    bundled = files("scenarios") / "kernels" / "mode_lot_us.toml"
    kernel = tomllib.loads(bundled.read_text(encoding="utf-8"))
    lot = kernel["alternatives"]["truck"]["lot"]
    lot |= {name: f"({term}) * (commodity == 'goods')" for name, term in lot.items()}
    for name, kg in LOT_KG.items():
        lot[f"lot_{name}"] = f"commodity == '{name}'"
        kernel["parameters"][f"lot_{name}"] = {"value": math.log(kg), "source": "assumed"}
    return kernel


def external_freight(stations: pd.DataFrame) -> dict[str, Any]:
    zones = {}
    for station in stations.to_dict("records"):
        each_way = sum(tonnes * station[name] for name, tonnes in TONNES_A_CROSSING.items()) / 2
        ending = each_way * (1 - station["through"])
        zones[str(station["node"])] = {
            "node": station["node"],
            "inbound_t": ending,
            "outbound_t": ending,
            "through_t": each_way - ending,
        }
    shares = {
        f"by_{name}": tonnes * float(stations[name].sum()) for name, tonnes in TONNES_A_CROSSING.items()
    }
    return {"zones": zones, "commodities": shares}


def build(data: Path, out: Path) -> Path:
    roads = data / "roads" / "salt_lake"
    out.mkdir(parents=True, exist_ok=True)
    counted_segments(roads).to_csv(out / "segments.csv", index=False)
    (out / "lots.toml").write_text(tomli_w.dumps(lot_kernel()), encoding="utf-8")
    scenario: dict[str, Any] = {
        "extends": BASE.resolve().as_posix(),
        "commodities": tonnes_inside(data),
        "external": external_freight(external_stations(roads)),
        "kernels": {"mode_lot": "lots.toml"},
        "counts": {"file": "segments.csv", "by": "segid", "classes": CLASSES, "hold_out": 0.5},
    }
    (out / "before.toml").write_text(tomli_w.dumps(scenario), encoding="utf-8")
    return out / "before.toml"


def simulate(scenario: Path, data: Path) -> Path:
    """Run in a process of its own, into a folder named for the scenario, unless that has been done."""
    folder, taken = scenario.with_suffix(""), scenario.with_suffix(".json")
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
