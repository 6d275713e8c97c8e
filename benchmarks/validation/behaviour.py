"""Print the tables of docs/validation/: python benchmarks/validation/behaviour.py DATA [PART ...]

DATA is the public data folder. The parts are tokyo, policies, samples and ages; all by default. Every run
uses seed 2, as the kernels were fitted with seed 1.
"""

import argparse
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from census import markdown, observed_file, observed_table
from scipy.stats import t

import scenarios
import sim
from scenarios.examples import examples

SEED = {"seed": 2}
COUNTRY = """\
generated = true
preset = "japan-2024"
warmup_days = 14
zones.file = "zones.csv"
households.households = 0
docks.terminal_bays = 200
sectors.all = { establishments = "firms", employees = "10 * firms" }
[commodities.goods]
shipper_sector = "all"
receiver_sector = "all"
tonnes_per_day = 300000
decay = "power"
beta = 2
"""


def tokyo(data: Path, folder: Path, options: argparse.Namespace) -> None:
    overrides = SEED | {"observed.file": observed_file(data, folder)}
    results = sim.run(scenarios.load("tokyo", data=data / "japan", overrides=overrides), folder / "tokyo")
    print(observed_table({"Simulated": results}))
    print(*(doubt["text"] for doubt in results.summary["doubts"]), sep="\n")
    print({name: round(value) for name, value in results.totals.items() if value})
    shipments = results.table("shipments", ["operation", "expected_cost", "cost", "expansion"]).dropna()
    sums = (
        shipments[["expected_cost", "cost"]]
        .mul(shipments.expansion, axis=0)
        .groupby(shipments.operation)
        .sum()
    )
    print("Quoted over real cost:", (sums.expected_cost / sums.cost).round(2).to_dict())


def policies(data: Path, folder: Path, options: argparse.Namespace) -> None:
    """Every harbour example, and fuel at twice its price at once and in the long run."""
    base = scenarios.load("harbour", overrides=SEED)
    prices = {f"prices.fuel.{fuel}": 2 * base.settings.prices.fuel[fuel] for fuel in ("diesel", "petrol")}
    doubled = [
        scenarios.load("harbour", overrides=SEED | prices | {"name": name} | horizon)
        for name, horizon in (("short run", {"horizon_years": 0}), ("long run", {}))
    ]
    names = [name for name in examples() if name.startswith("harbour-")]
    others = [scenarios.load(name, overrides=SEED) for name in names if name in (options.only or names)]
    comparison = sim.compare(
        base,
        *doubled,
        *others,
        replications=options.replications,
        workers=2,
        out=folder / "policies",
        resume=True,
    )
    runs = comparison.replications.pivot_table("value", ["scenario", "replication"], "metric")
    runs = runs.join(
        pd.concat({name: in_city(run) for name, run in comparison.runs.items()}, names=["scenario"])
    )

    def effects(rows: list[str], metrics: dict[str, str]) -> pd.DataFrame:
        change = {
            name: 100 * (runs.loc[name] - runs.loc["harbour"]) / runs.loc["harbour"].mean() for name in rows
        }
        return pd.DataFrame(
            {label: {n: interval(c[m], 1) for n, c in change.items()} for m, label in metrics.items()}
        )

    metrics = {"vehicle_km": "Truck km", "co2_kg": "CO2", "cost_to_shippers": "Cost", "vehicles": "Vehicles"}
    metrics |= {"city_vehicle_km": "Km in the city", "city_co2_kg": "CO2 in the city"}
    table = effects([other.name for other in others], metrics).rename(
        lambda name: name.removeprefix("harbour-")
    )
    print(markdown(table, "Change, %"))

    elasticities = {
        name: {
            m: interval(np.log2(runs.loc[name, m] / runs.loc["harbour", m]), 2)
            for m in ("vehicle_km", "fuel_l", "city_vehicle_km")
        }
        for name in ("short run", "long run")
    }
    print(markdown(pd.DataFrame(elasticities), "Elasticity to the price of fuel"))
    if "harbour-microhub" in comparison.runs:
        microhub(comparison.runs["harbour"], comparison.runs["harbour-microhub"])
    print(*(doubt["text"] for doubt in comparison.summary["doubts"]), sep="\n")


def in_city(results: sim.Results) -> pd.DataFrame:
    rows = results.emissions(["replication", "zone"])
    rows = rows[rows.zone.astype(str).str.startswith("H")]
    return rows.groupby("replication")[["vehicle_km", "co2_kg"]].sum().add_prefix("city_")


def microhub(base: sim.Results, policy: sim.Results) -> None:
    """For a parcel to the districts that have hubs, from the terminal on."""
    zones = scenarios.load("harbour-microhub").settings.policies["hubs"].model_dump()["zones"]

    def per_parcel(results: sim.Results) -> pd.DataFrame:
        parcels = results.table("shipments", ["replication", "shipment_id", "commodity", "destination_zone"])
        parcels = parcels[(parcels.commodity == "parcel") & parcels.destination_zone.isin(zones)]
        loads = results.table("loads", ["replication", "shipment_id", "tour_id", "share"]).merge(parcels)
        loads = loads.merge(results.tours[["replication", "tour_id", "km", "co2_kg", "operation"]])
        loads["motor_km"] = loads.km * (loads.operation != "microhub")
        sums = loads[["km", "motor_km", "co2_kg"]].mul(loads.share, axis=0).groupby(loads.replication).sum()
        return sums.div(parcels.groupby("replication").size(), axis=0)

    before = per_parcel(base)
    print(
        "Microhub, % a parcel:", (100 * (per_parcel(policy) / before - 1)).apply(interval, digits=0).to_dict()
    )


def write_country(folder: Path) -> Path:
    """Write a generated country of 100,000 firms in eight zones, and return its scenario file."""
    firms = [30, 20, 14, 10, 9, 7, 6, 4]
    rows = (f"Z{k},{90 * (k % 4)},{110 * (k // 4)},900,{1000 * count}" for k, count in enumerate(firms))
    (folder / "zones.csv").write_text("\n".join(["zone,x_km,y_km,area_km2,firms", *rows]))
    (folder / "country.toml").write_text(COUNTRY)
    return folder / "country.toml"


def ages(data: Path, folder: Path, options: argparse.Namespace) -> None:
    """The ages of the stock, and of the vehicles that do the work, under each preset."""
    table = {}
    for preset in ("japan-2024", "europe-2024", "us-2024"):
        overrides = SEED | {"preset": preset, "sample": 0.01, "warmup_days": 7}
        results = sim.run(scenarios.load(write_country(folder), overrides=overrides))
        vehicles = results.table("vehicles").assign(age=lambda rows: 2024 - rows.model_year)
        stock = vehicles.query("first_day <= 1 <= last_day")
        tours = results.tours.merge(vehicles[["vehicle_id", "age"]])
        table[preset] = {
            # A vehicle of this year's model is half a year old, on average.
            "Mean age of the stock, years": np.average(stock.age + 0.5, weights=stock.expansion),
            "Stock up to 5 years old, %": 100 * np.average(stock.age <= 5, weights=stock.expansion),
            "Km by those, %": 100 * np.average(tours.age <= 5, weights=tours.km * tours.expansion),
            "Tonne-km by those, %": 100
            * np.average(tours.age <= 5, weights=tours.tonne_km * tours.expansion),
        }
    print(markdown(pd.DataFrame(table), "Figure", 1))


def samples(data: Path, folder: Path, options: argparse.Namespace) -> None:
    """Thin samples of the generated country, beside a thick one."""
    country = write_country(folder)
    table = {}
    for sample, replications in ((0.1, 1), (0.01, options.replications), (0.001, options.replications)):
        overrides = SEED | {"sample": sample, "replications": replications}
        scenario = scenarios.load(country, overrides=overrides)
        results = sim.run(scenario, workers=2)
        rows_ = results.table("shipments", ["replication", "origin_zone", "weight_kg", "expansion"])
        shipped = (
            (rows_.weight_kg * rows_.expansion / 1000).groupby([rows_.replication, rows_.origin_zone]).sum()
        )
        due = sim.demand(scenario).groupby("origin_zone").tonnes.sum() * sum(
            scenario.settings.calendar.freight_activity
        )
        table[f"{sample:.1%}"] = {name: results.totals[name] for name in ("vehicle_km", "co2_kg", "cost")} | {
            "vehicles": sum(results.summary["vehicles_owned"].values()),
            "shippers": len(results.table("shippers")) / replications,
            "worst zone, %": 100 * (shipped.unstack() / due - 1).abs().max().max(),
        }
        print(pd.DataFrame(results.summary["by_operation"]).loc["vehicle_km"].round().to_dict(), flush=True)
    figures = pd.DataFrame(table)
    figures.iloc[:4] = 100 * (figures.iloc[:4].div(figures.iloc[:4, 0], axis=0) - 1)
    print(markdown(figures.T, "Sample", 1))


def interval(values: Any, digits: int) -> str:
    """The mean, and half its 95% interval."""
    half = t.ppf(0.975, len(values) - 1) * values.sem()
    return f"{values.mean():+.{digits}f} ± {half:.{digits}f}".replace("-", "−")


if __name__ == "__main__":
    parts = {"tokyo": tokyo, "policies": policies, "samples": samples, "ages": ages}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--replications", type=int, default=8)
    parser.add_argument("--only", nargs="+", help="of the policy examples")
    parser.add_argument("--out", type=Path, help="a folder in which to keep the runs")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        for part in options.parts:
            (options.out or Path(temporary)).mkdir(parents=True, exist_ok=True)
            parts[part](options.data, options.out or Path(temporary), options)
