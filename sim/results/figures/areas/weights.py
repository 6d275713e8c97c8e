"""How much of each zone, link and firm lies in an area."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from scenarios import Scenario
from scenarios.region.areas import ELSEWHERE, Area


@dataclass
class Weights:
    """How much of each zone and link counts in an area. The last zone is the ground outside them all."""

    zones: np.ndarray
    links: np.ndarray
    is_roads: bool = False


def weights_of(scenario: Scenario, areas: dict[str, Area]) -> dict[str, Weights]:
    """With one more area, for what lies in none of the others."""
    weights = {}
    for name, area in areas.items():
        is_roads = area.link_ids is not None
        zones = np.append(area.zone_shares, 0.0) * (not is_roads)
        links = np.zeros(0) if scenario.roads is None else area.link_shares(scenario.roads)
        weights[name] = Weights(zones, links, is_roads)
    if ground := [each for each in weights.values() if not each.is_roads]:
        zones = 1 - np.minimum(np.sum([each.zones for each in ground], axis=0), 1)
        links = 1 - np.minimum(np.sum([each.links for each in ground], axis=0), 1)
        weights[ELSEWHERE] = Weights(zones, links)
    return weights


def homes(paid: pd.DataFrame, areas: dict[str, Area]) -> dict[str, np.ndarray]:
    """For each area, how much of each payer lies in it: a shipper all or none, households a share."""
    place = paid.place.to_numpy()
    xy_km = paid[["x_km", "y_km"]].to_numpy(float)
    is_firm = ~np.isnan(xy_km[:, 0])
    shares = {}
    for name, area in areas.items():
        if area.link_ids is None:
            shares[name] = np.append(area.zone_shares, 0.0)[place]
            shares[name][is_firm] = area.holds(place[is_firm], xy_km[is_firm])
    return shares | {ELSEWHERE: 1 - np.minimum(np.sum(list(shares.values()), axis=0), 1)}


def with_place(rows: pd.DataFrame, column: str, scenario: Scenario) -> pd.DataFrame:
    """The rows with each zone's position in place of its code. No zone gives -1, the last of the weights."""
    return rows.drop(columns=column).assign(place=pd.Index(scenario.zones.ids).get_indexer(rows[column]))


def weighted(rows: pd.DataFrame, weight: np.ndarray) -> pd.DataFrame:
    amounts = rows.drop(columns=["replication", "place"])
    return amounts.mul(weight, axis=0).groupby(rows.replication).sum()
