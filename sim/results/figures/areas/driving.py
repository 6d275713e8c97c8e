"""What was driven, burnt and emitted in an area."""

from pathlib import Path

import numpy as np
import pandas as pd

from scenarios import Scenario
from scenarios.settings.modes import TRUCK
from scenarios.settings.pollutants import EMITTED, POLLUTANTS
from sim.results.allotment import MEASURES
from sim.results.figures.areas.weights import Weights, with_place
from sim.results.stored import DIGEST, LINKS, add_up, add_up_expanded, batches

BY_VEHICLE_TYPE = {"vehicle_km": "vehicle_km", "road_co2_kg": "co2_kg"}
_LINK_KEY = ["link_id", "part", "direction"]
ENERGY = ("fuel_l", "gas_kg", "electricity_kwh")


class Driving:
    """Where a run's vehicles drove and emitted, by zone and, with roads, by link."""

    def __init__(self, scenario: Scenario, folder: Path) -> None:
        self._network = scenario.roads
        self._folder = folder
        self._by_link: pd.DataFrame | None = None
        keys = ["replication", "zone", "mode", "vehicle_type"]
        rows = add_up(batches(folder / DIGEST / "zone_emissions", [*keys, *MEASURES]), keys, MEASURES)
        self._by_zone = with_place(rows, "zone", scenario)
        self._energy_per_unit = _energy_per_unit(folder)

    def inside(self, weights: Weights) -> pd.DataFrame:
        """By replication, the amounts in an area.

        A zone's amounts hold those of its links. So where an area takes more or less of a link than its zones
        would give it, the difference is added.
        """
        parts = [self._by_zone.assign(weight=weights.zones[self._by_zone.place])]
        if self._network is not None:
            shares = self._network.zone_shares
            outside = np.maximum(1 - shares.sum(axis=1), 0)
            more = (weights.links - shares @ weights.zones[:-1] - outside * weights.zones[-1]).round(9)
            if more.any():
                links = self._links()
                parts.append(links.assign(weight=more[links.place]))
        rows = pd.concat(parts, ignore_index=True)
        amounts = rows[list(MEASURES)].mul(rows.weight, axis=0)
        by_road = rows["mode"] == TRUCK
        totals = amounts.assign(road_co2_kg=amounts.co2_kg * by_road).groupby(rows.replication).sum()
        totals[list(ENERGY)] = 0.0
        for name, of_type in amounts[by_road].groupby(rows.vehicle_type):
            sums = of_type.groupby(rows.replication).sum()
            for metric, measure in BY_VEHICLE_TYPE.items():
                totals[f"by_vehicle_type.{name}.{metric}"] = sums[measure]
            rates = self._energy_per_unit[self._energy_per_unit.vehicle_type == name].set_index("replication")
            units = sums.co2_kg.where(rates.by_co2.reindex(sums.index, fill_value=False), sums.vehicle_km)
            totals[list(ENERGY)] += rates[list(ENERGY)].mul(units, axis=0).reindex(totals.index).fillna(0.0)
        return totals.clip(lower=0)  # of rounding

    def _links(self) -> pd.DataFrame:
        """The table `links` in the units of `MEASURES`, with each link's row in the network as `place`."""
        assert self._network is not None
        if self._by_link is None:
            columns = ["vehicle_km", *EMITTED]
            keys = ["replication", *_LINK_KEY, "vehicle_type"]
            rows = add_up(batches(self._folder / LINKS, [*keys, *columns]), keys, columns)
            for pollutant in POLLUTANTS:
                rows[pollutant.total] = rows[pollutant.column] / pollutant.per_kg
            links = self._network.links[_LINK_KEY].assign(place=np.arange(len(self._network)))
            self._by_link = rows.merge(links[self._network.is_road], on=_LINK_KEY).assign(mode=TRUCK)
        return self._by_link


def _energy_per_unit(folder: Path) -> pd.DataFrame:
    """Return the energy that each vehicle type took for a kg of CO2, in each replication.

    A type's CO2 is in proportion to its fuel, and so says where that was burnt. For a type that has no CO2,
    `by_co2` is false, and the energy is for a km.
    """
    keys = ["replication", "vehicle_type"]
    columns = [*ENERGY, "co2_kg", "km"]
    sums = add_up_expanded(batches(folder / "tours", [*keys, "expansion", *columns]), keys, columns)
    by_co2 = sums.co2_kg > 0
    rates = sums[list(ENERGY)].div(sums.co2_kg.where(by_co2, sums.km), axis=0)
    return pd.concat([sums[keys], rates], axis=1).assign(by_co2=by_co2)
