"""The table `links`, and its sums by link and by zone."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from agents.state.columns import Table
from scenarios import Scenario
from scenarios.region.roads.network import Network
from scenarios.settings.modes import TRUCK
from scenarios.settings.pollutants import EMITTED, POLLUTANTS
from sim.roads.choice import period_names, period_paces
from sim.roads.loading import Loaded

_AMOUNTS = ("vehicle_km", *EMITTED)
_BY_PERIOD = ["day", "period", "vehicle_type"]
_MOST_LOCAL_KM = 10  # a leg has more only on its way to an external zone, which should not set the hours


class RoadSums(NamedTuple):
    """What the digest keeps of a day on the roads."""

    by_link: pd.DataFrame
    by_zone: pd.DataFrame
    local: pd.DataFrame  # what is left to local streets, by day, period, type and zone
    hours: pd.DataFrame  # at which hours each day's, period's and type's km were driven

    def plus(self, other: "RoadSums") -> "RoadSums":
        by_link = pd.concat([self.by_link, other.by_link]).groupby("link", as_index=False).sum()
        others = (pd.concat(pair, ignore_index=True) for pair in zip(self[1:], other[1:], strict=True))
        return RoadSums(by_link, *others)


class RoadTables:
    def __init__(self, scenario: Scenario, network: Network) -> None:
        settings = scenario.settings
        self._network = network
        self._zones = len(scenario.zones)
        self._names = {"zone": [*scenario.zones.ids, None], "vehicle_type": list(settings.vehicles)}
        self._vehicles = list(settings.vehicles)
        self._periods = period_names(settings)
        self._id_codes, self._ids = pd.factorize(network.links.link_id)
        self._pace = period_paces(settings)

    def of_day(
        self, loaded: Loaded, labels: pd.DataFrame, group: np.ndarray, legs: Table, speeds_kmh: np.ndarray
    ) -> tuple[pd.DataFrame, RoadSums]:
        """`labels` has each group's `day`, `period`, `vehicle_type` and `operation`; `group` is by leg."""
        totals = pd.DataFrame({name: amounts.sum(axis=0) for name, amounts in loaded.on_links.items()})
        by_link = totals[totals.trucks > 0].rename_axis("link").reset_index()
        keys, coarse, merge = _merging(labels, _BY_PERIOD)
        key_of_leg = coarse[group]
        sums = RoadSums(
            by_link=by_link,
            by_zone=self._by_zone(loaded, labels, group, legs),
            local=self._local(loaded, keys, key_of_leg, legs),
            hours=self._hours(loaded, keys, key_of_leg, legs),
        )
        return self._links(loaded, keys, key_of_leg, merge, speeds_kmh), sums

    def _links(
        self, loaded: Loaded, keys: pd.DataFrame, key_of_leg: np.ndarray, merge: csr_array, speeds: np.ndarray
    ) -> pd.DataFrame:
        """The local streets of each day, period and type are one more row, which has no `link_id`."""
        sums = {name: merge @ amounts for name, amounts in loaded.on_links.items()}
        row, link = sums["trucks"].toarray().nonzero()
        local = {name: np.bincount(key_of_leg, loaded.local[name], len(keys)) for name in _AMOUNTS}
        amounts = {
            name: np.append(on_links.toarray()[row, link], local.get(name, np.full(len(keys), np.nan)))
            for name, on_links in sums.items()
        }
        row = np.append(row, np.arange(len(keys)))
        link = np.append(link, np.full(len(keys), -1))
        period = keys.period.to_numpy()[row]
        columns = {
            "day": keys.day.to_numpy(np.int16)[row],
            "link_id": pd.Categorical.from_codes(np.append(self._id_codes, -1)[link], self._ids),
            **{
                name: np.append(self._network[name], 0).astype(np.int16)[link]
                for name in ("part", "direction")
            },
            "period": pd.Categorical.from_codes(period, self._periods),
            "vehicle_type": pd.Categorical.from_codes(keys.vehicle_type.to_numpy()[row], self._vehicles),
            **amounts,
            "speed_kmh": np.where(link < 0, np.nan, speeds[period, link] * self._pace[period]),
            "expansion": np.ones(len(row)),
        }
        return pd.DataFrame(columns, copy=False)

    def _by_zone(self, loaded: Loaded, labels: pd.DataFrame, group: np.ndarray, legs: Table) -> pd.DataFrame:
        """Local streets are split between a leg's two ends. `zone` is missing outside every zone."""
        keys, coarse, merge = _merging(labels, ["day", "operation", "vehicle_type"])
        shares = self._network.zone_shares
        share_outside = np.maximum(1 - shares.sum(axis=1), 0).round(9)
        cells = [coarse[group] * self._zones + legs[end] for end in ("from_zone", "to_zone")]
        cubes = {}
        for name in _AMOUNTS:
            on_links = merge @ loaded.on_links[name]
            inside = (on_links @ shares).toarray()
            for cell in cells:
                inside += np.bincount(cell, loaded.local[name] / 2, inside.size).reshape(inside.shape)
            cubes[name] = np.column_stack([on_links @ share_outside, inside])
        row, place = filled = np.nonzero(cubes["vehicle_km"])
        rows = keys.take(row).reset_index(drop=True)
        rows = rows.assign(zone=place - 1, mode=TRUCK, **{name: cube[filled] for name, cube in cubes.items()})
        for pollutant in POLLUTANTS:
            rows[pollutant.total] = rows.pop(pollutant.column) / pollutant.per_kg
        return rows.assign(**{key: np.array(names, object)[rows[key]] for key, names in self._names.items()})

    def _local(self, loaded: Loaded, keys: pd.DataFrame, key_of_leg: np.ndarray, legs: Table) -> pd.DataFrame:
        """Add up what is left to local streets, half in the zone at each end of a leg."""
        ends = np.concatenate([key_of_leg * self._zones + legs[end] for end in ("from_zone", "to_zone")])
        cell, cells = pd.factorize(ends)
        row, zone = np.divmod(cells, self._zones)
        sums = {name: np.bincount(cell, np.tile(loaded.local[name] / 2, 2), len(cells)) for name in _AMOUNTS}
        return self._named(keys.take(row)).assign(zone=np.array(self._names["zone"], object)[zone], **sums)

    def _hours(self, loaded: Loaded, keys: pd.DataFrame, key_of_leg: np.ndarray, legs: Table) -> pd.DataFrame:
        """Weigh the hours of the day by the km driven in them: `on_links`, and on `local` streets.

        Links are driven all along a leg, and local streets at its ends.
        """
        first_cell = 24 * key_of_leg

        def by_hour(km: np.ndarray, parts_of_leg: Iterable[float]) -> np.ndarray:
            weights = np.zeros(24 * len(keys))
            for part in parts_of_leg:
                time_h = legs["depart_h"] + part * (legs["arrive_h"] - legs["depart_h"])
                weights += np.bincount(first_cell + np.floor(time_h).astype(int) % 24, km, len(weights))
            return weights

        local_km = loaded.local["vehicle_km"]
        link_km = np.maximum(legs["km"] * legs["expansion"] - local_km, 0)
        row, hour = np.divmod(np.arange(24 * len(keys)), 24)
        return self._named(keys.take(row)).assign(
            hour=hour,
            on_links=by_hour(link_km, (0.1, 0.3, 0.5, 0.7, 0.9)),
            local=by_hour(np.minimum(local_km, _MOST_LOCAL_KM * legs["expansion"]), (0, 1)),
        )

    def _named(self, keys: pd.DataFrame) -> pd.DataFrame:
        """Spell out the `period` and `vehicle_type` of some rows."""
        return pd.DataFrame(
            {
                "day": keys.day.to_numpy(np.int64),
                "period": np.array(self._periods, object)[keys.period],
                "vehicle_type": np.array(self._vehicles, object)[keys.vehicle_type],
            }
        )


def _merging(labels: pd.DataFrame, names: list[str]) -> tuple[pd.DataFrame, np.ndarray, csr_array]:
    """The distinct keys, which of them each group has, and the matrix that adds the groups up by them."""
    grouped = labels.groupby(names)
    keys = grouped.size().index.to_frame(index=False)
    coarse = grouped.ngroup().to_numpy()
    ones = np.ones(len(labels)), (coarse, np.arange(len(labels)))
    return keys, coarse, csr_array(ones, shape=(len(keys), len(labels)))
