"""Households and their members, sampled by whole neighbourhood."""

from dataclasses import dataclass

import numpy as np
from scipy.special import pdtr

from agents.columns import groups, repeat
from agents.population import Households, Persons
from agents.sites import Sites
from agents.streams import Streams, subkeys, text_keys
from agents.synthesis.places import place, scatter
from agents.synthesis.sampling import balanced_sample
from scenarios.scenario import Scenario

_LARGEST_HOUSEHOLD = 100
_ELDERLY_WORK = 1 / 3  # people of 65 and over are employed at this share of the younger adults' rate


@dataclass
class Sample:
    households: Households
    persons: Persons
    depot_sites: np.ndarray  # one parcel depot a neighbourhood
    expansion: float


def make_households(scenario: Scenario, first_carrier: int, sites: Sites, streams: Streams) -> Sample:
    """`first_carrier` is the number that the first neighbourhood's parcel depot will have."""
    settings, zones = scenario.settings, scenario.zones
    rules = settings.households
    total = np.rint(zones.quantity(rules.households)).astype(np.int64)
    per_zone = np.where(total > 0, np.maximum(1, np.rint(total / rules.neighbourhood_size)), 0).astype(
        np.int64
    )
    zone, rank = repeat(per_zone)
    count = total[zone] // per_zone[zone] + (rank < total[zone] % per_zone[zone])
    mean_size = zones.quantity(rules.population) / np.maximum(total, 1)
    area_km2 = np.minimum(scenario.skims.area_km2[zone] / per_zone[zone], count / rules.min_density_per_km2)

    totals = np.column_stack([count, count * mean_size[zone], np.sqrt(count * area_km2)])
    kept = balanced_sample(totals, settings.sample, "neighbourhood sample", streams)
    zone, count, area_km2 = zone[kept], count[kept], area_km2[kept]
    keys = subkeys(text_keys([f"neighbourhood/{code}" for code in zones.ids])[zone], rank[kept])
    centres = np.where(
        per_zone[zone, None] == 1, scenario.skims.xy_km[zone], place(scenario, zone, keys, streams)
    )

    neighbourhood, number = repeat(count)
    key, home_zone = subkeys(keys[neighbourhood], number), zone[neighbourhood]
    xy_km = scatter(centres[neighbourhood], area_km2[neighbourhood], key, streams)
    households = Households(
        key=key,
        site=sites.add(home_zone, xy_km, settings.parcels.home_hours),
        size=_sizes(mean_size, home_zone, streams.uniform("household size", key)),
        carrier=first_carrier + neighbourhood,
    )
    persons = _members(scenario, households, home_zone, mean_size, streams)
    expansion = total.sum() / count.sum() if count.any() else 1.0
    return Sample(households, persons, sites.add(zone, centres), float(expansion))


def _sizes(mean_size: np.ndarray, zone: np.ndarray, u: np.ndarray) -> np.ndarray:
    """One head, and a Poisson number of others."""
    size = np.empty(len(zone), np.int8)
    for index, rows in groups(zone):
        cumulative = pdtr(np.arange(_LARGEST_HOUSEHOLD), max(mean_size[index] - 1, 0))
        size[rows] = 1 + np.searchsorted(cumulative, u[rows])
    return size


def _members(
    scenario: Scenario, households: Households, home_zone: np.ndarray, mean_size: np.ndarray, streams: Streams
) -> Persons:
    rules, quantity = scenario.settings.households, scenario.zones.quantity
    household, rank = repeat(households.size)
    key = subkeys(households.key[household], rank)
    # A head is never a child, so the other members carry the zone's whole share of children.
    child_share = quantity(rules.child_share)
    child = child_share * mean_size / np.maximum(mean_size - 1, 1e-9)
    adult = (rank == 0) | (streams.uniform("child", key) >= child[home_zone[household]])
    household, rank, key = household[adult], rank[adult], key[adult]
    zone = home_zone[household]

    elderly_share = np.minimum(quantity(rules.elderly_share) / np.maximum(1 - child_share, 1e-9), 1)
    elderly = streams.uniform("elderly", key) < elderly_share[zone]
    youngest = np.where(elderly, 65, np.where(rank < 2, 20, 15))
    age = youngest + streams.uniform("age", key) * (np.where(elderly, 90, 65) - youngest)
    working = quantity(rules.employed_share) / (1 - elderly_share * (1 - _ELDERLY_WORK))
    near_station = streams.uniform("station", households.key) < quantity(rules.near_station_share)[home_zone]
    return Persons(
        key=key,
        household=household,
        male=streams.uniform("male", key) < quantity(rules.male_share)[zone],
        age=age.astype(np.int8),
        head_or_spouse=rank < 2,
        employed=streams.uniform("employed", key) < working[zone] * np.where(elderly, _ELDERLY_WORK, 1),
        near_station=near_station[household],
    )
