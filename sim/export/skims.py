"""A scenario's skims as an Open Matrix (OMX) file."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from agents.offers.tariff import RoadCharges
from scenarios import Scenario
from scenarios.policies.in_force import rules_of_day
from scenarios.policies.roads import closed_links, types_in_use
from scenarios.policies.rules import FOR_HIRE
from sim.export.matrices import zone_numbers
from sim.export.omx import Matrix, write_omx
from sim.export.spreadsheets import write_csv
from sim.folders import whole_file
from sim.roads.choice import choose_paths, period_names, period_paces, vehicle_classes
from sim.roads.congestion import link_speeds
from sim.roads.driver_paths import RouteChoice


def write_skims(scenario: Scenario, path: Path) -> list[Path]:
    """The file, and beside it the zone that each of its numbers stands for."""
    zones = pd.DataFrame({"zone": scenario.zones.ids, "name": scenario.zones.names})
    zones["number"] = zone_numbers(zones.zone)
    path.parent.mkdir(parents=True, exist_ok=True)
    listing = path.with_name(f"{path.stem}-zones.csv")
    with whole_file(path) as skims_draft, whole_file(listing) as listing_draft:
        write_omx(skims_draft, _matrices(scenario), zones.number.tolist())
        write_csv([pa.Table.from_pandas(zones, preserve_index=False)], listing_draft)
    return [path, listing]


def _matrices(scenario: Scenario) -> Iterator[Matrix]:
    for prefix, km, hours in _skims(scenario):
        yield Matrix(f"{prefix}distance_km", km.astype(np.float32))
        yield Matrix(f"{prefix}time_min", (60 * hours).astype(np.float32))


def _skims(scenario: Scenario) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """The base's, and then a hired truck's of each type in each period, under the policies of day 1.

    A truck's are the mean over its drivers.
    """
    settings = scenario.settings
    base = scenario.skims
    network = scenario.roads
    yield "", base.distance_km, base.time_h
    if network is None or settings.roads is None:
        return
    rules = rules_of_day(settings, scenario.zones, 1)
    periods = period_names(settings)
    no_trucks = np.zeros((len(periods), len(network)))
    speeds_kmh = link_speeds(network, settings.roads, closed_links(network, rules)[0], no_trucks)
    paths = choose_paths(RouteChoice(scenario), rules, RoadCharges.of(scenario, rules), speeds_kmh, None)
    own = np.eye(len(scenario.zones), dtype=bool)
    for period, slot in zip(*np.unique(paths.slots.period, return_index=True), strict=True):
        for kind in sorted(vehicle_classes(rules).keys() & types_in_use(settings)):
            layer = paths.layers[paths.layer_of[FOR_HIRE, kind, slot]]
            km, hours = np.moveaxis(layer.paths.sums(network["km"], layer.hours), 2, 0)
            hours = np.where(own, base.time_h * layer.zone_delay, hours) / period_paces(settings)[period]
            yield (
                f"{list(settings.vehicles)[kind]}_{periods[period]}_",
                np.where(own, base.distance_km, km),
                hours,
            )
