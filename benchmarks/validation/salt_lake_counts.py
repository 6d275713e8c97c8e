"""Set the Salt Lake study, with nothing fitted, beside the truck counts and the agency's own model.

Usage: python benchmarks/validation/salt_lake_counts.py DATA OUT

It makes one run, unless OUT holds it.
"""

import argparse
import json
from pathlib import Path

import numpy as np
import pandas as pd
from salt_lake import CLASSES, build, counted_segments, external_stations, simulate

import scenarios
import sim
from sim.roads.counts import count_figures

AGENCY = {"combination": "wfrc_heavy", "single_unit": "wfrc_medium"}


def class_of(vehicle_type: pd.Series) -> pd.Series:
    classes = {kind: name for name, kinds in CLASSES.items() for kind in kinds}
    return vehicle_type.str.removeprefix("electric_").map(classes)


def print_km_by_work(folder: Path) -> None:
    """Say which kind of work drives each class's km, on all roads."""
    tours = sim.open_results(folder).table("tours")
    work = tours.operation.astype(str).where(tours.operation.isin(["given", "service", "errand"]), "goods")
    km = (tours.km * tours.expansion).groupby([class_of(tours.vehicle_type.astype(str)), work]).sum()
    print(f"Thousand km a day:\n{(km / 1000).round().unstack()}")


def print_boundary(scenario: scenarios.Scenario, folder: Path, roads: Path) -> None:
    network = scenario.roads
    links = sim.open_results(folder).table("links").dropna(subset="link_id")
    outside = network.centroids[scenario.zones.external]
    crossing = network.links.link_id[np.isin(network["tail"], outside) | np.isin(network["head"], outside)]
    links = links[links.link_id.isin(crossing)]
    trucks = (links.trucks * links.expansion).groupby(class_of(links.vehicle_type)).sum()
    given = external_stations(roads)
    for name in CLASSES:
        print(
            f"At the external stations: {trucks[name]:,.0f} {name} trucks, for {given[name].sum():,.0f} given"
        )


def print_agreement(models: dict[str, pd.DataFrame]) -> None:
    print("\n| Trucks | Segments | Model | RMSE | Vehicle-miles ratio | R² |\n|---|---|---|--:|--:|--:|")
    figures = {model: count_figures(stations) for model, stations in models.items()}
    for name in CLASSES:
        for key, title in ("all", "All"), ("fit", "Half A"), ("held_out", "Half B"):
            for model in models:
                row = figures[model][name][key]
                cells = f"{row['relative_rmse']:.0%} | {row['vehicle_km_ratio']:.2f} | {row['r2']:.2f}"
                print(f"| {name} | {title}, {row['stations']} | {model} | {cells} |")


def main(data: Path, out: Path) -> None:
    roads = data / "roads" / "salt_lake"
    path = build(data, out)
    run = simulate(path, data)
    print(json.loads(run.with_suffix(".json").read_text()))
    print_boundary(scenarios.load(path, data=data), run, roads)
    print_km_by_work(run)
    stations = pd.read_csv(run / "counts.csv", dtype={"station": str, "route": str})
    segments = counted_segments(roads).set_index("segid")
    agency = [segments.at[row.station, AGENCY[row.vehicle_class]] for row in stations.itertuples()]
    print_agreement({"Ours": stations, "The agency's": stations.assign(simulated=agency)})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("out", type=Path)
    main(**vars(parser.parse_args()))
