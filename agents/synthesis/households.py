"""Households and their members, sampled by whole neighbourhood."""

from dataclasses import dataclass

import numpy as np
from scipy.special import pdtr

from agents.state.columns import Table, repeat, runs, slices
from agents.state.population import Households, Persons
from agents.state.sites import Sites
from agents.state.streams import Streams, subkeys, text_keys
from agents.synthesis.places import place, scatter
from agents.synthesis.sampling import balanced_sample
from scenarios.scenario import Scenario

_LARGEST_HOUSEHOLD = 100
_ELDERLY_WORK = 1 / 3  # people of 65 and over are employed at this share of the younger adults' rate


@dataclass
class HouseholdSample:
    """The households that are simulated, and how many each stands for."""

    households: Households
    persons: Persons
    depot_sites: np.ndarray  # one parcel depot a neighbourhood
    depot_keys: np.ndarray
    expansion: float


@dataclass
class _Neighbourhoods:
    """Those in the sample, in zone order."""

    key: np.ndarray
    zone: np.ndarray
    households: np.ndarray
    centre_km: np.ndarray
    area_km2: np.ndarray


def make_households(
    scenario: Scenario, first_carrier: int, sites: Sites, streams: Streams
) -> HouseholdSample:
    """`first_carrier` is the number that the first neighbourhood's parcel depot will have."""
    rules = scenario.settings.households
    quantity = scenario.zones.quantity
    total = np.rint(quantity(rules.households)).astype(np.int64)
    mean_size = quantity(rules.population) / np.maximum(total, 1)
    sample = _neighbourhoods(scenario, total, mean_size, streams)
    households = _households(scenario, sample, mean_size, sites, streams)
    households.carrier += first_carrier
    persons = _persons(households, _shares(scenario, mean_size), sites, streams)
    expansion = total.sum() / len(households.key) if len(households.key) else 1.0
    depot_sites = sites.add(sample.zone, sample.centre_km)
    depot_keys = subkeys(sample.key, text_keys(["parcel depot"]))
    return HouseholdSample(households, persons, depot_sites, depot_keys, float(expansion))


def _neighbourhoods(
    scenario: Scenario, total: np.ndarray, mean_size: np.ndarray, streams: Streams
) -> _Neighbourhoods:
    rules = scenario.settings.households
    skims = scenario.skims
    per_zone = np.maximum(total > 0, np.rint(total / rules.neighbourhood_size)).astype(np.int64)
    zone, rank = repeat(per_zone)
    count = total[zone] // per_zone[zone] + (rank < total[zone] % per_zone[zone])
    area_km2 = np.minimum(skims.area_km2[zone] / per_zone[zone], count / rules.min_density_per_km2)

    totals = np.column_stack([count, count * mean_size[zone], np.sqrt(count * area_km2)])
    kept = balanced_sample(totals, scenario.settings.household_sample, "neighbourhood sample", streams)
    zone = zone[kept]
    key = subkeys(text_keys([f"neighbourhood/{code}" for code in scenario.zones.ids])[zone], rank[kept])
    centre_km = np.where(per_zone[zone, None] == 1, skims.xy_km[zone], place(scenario, zone, key, streams))
    return _Neighbourhoods(key, zone, count[kept], centre_km, area_km2[kept])


def _households(
    scenario: Scenario, sample: _Neighbourhoods, mean_size: np.ndarray, sites: Sites, streams: Streams
) -> Households:
    """A household's `carrier` is here the number of its neighbourhood."""
    count = int(sample.households.sum())
    first = np.cumsum(sample.households) - sample.households
    carrier = np.repeat(np.arange(len(first), dtype=np.int32), sample.households)
    homes = Households(
        np.empty(count, np.uint64), np.empty(count, np.int32), np.empty(count, np.int8), carrier
    )
    sites.reserve(count)
    for rows in slices(count):
        which = carrier[rows]
        key = homes.key[rows] = subkeys(sample.key[which], np.arange(rows.start, rows.stop) - first[which])
        xy_km = scatter(sample.centre_km.take(which, axis=0), sample.area_km2[which], key, streams)
        homes.site[rows] = sites.add(sample.zone[which], xy_km, scenario.settings.parcels.home_hours)
        homes.size[rows] = _sizes(mean_size, sample.zone[which], streams.uniform("household size", key))
    return homes


def _sizes(mean_size: np.ndarray, zone: np.ndarray, u: np.ndarray) -> np.ndarray:
    """One head, and a Poisson number of others."""
    size = np.empty(len(zone), np.int8)
    for rows in runs(zone):
        cumulative = pdtr(np.arange(_LARGEST_HOUSEHOLD), max(mean_size[zone[rows.start]] - 1, 0))
        size[rows] = 1 + np.searchsorted(cumulative, u[rows])
    return size


def _shares(scenario: Scenario, mean_size: np.ndarray) -> Table:
    """By zone. Children are a share of members after the head, and the employed of adults under 65."""
    rules = scenario.settings.households
    quantity = scenario.zones.quantity
    child_share = quantity(rules.child_share)
    elderly = np.minimum(quantity(rules.elderly_share) / np.maximum(1 - child_share, 1e-9), 1)
    return {
        # A head is never a child, so the other members carry the zone's whole share of children.
        "child": child_share * mean_size / np.maximum(mean_size - 1, 1e-9),
        "elderly": elderly,
        "employed": quantity(rules.employed_share) / (1 - elderly * (1 - _ELDERLY_WORK)),
        "male": quantity(rules.male_share),
        "near_station": quantity(rules.near_station_share),
    }


def _persons(households: Households, shares: Table, sites: Sites, streams: Streams) -> Persons:
    # There is room for the children too, but rows that are never filled take no memory.
    people = int(households.size.sum())
    count = 0
    household = np.empty(people, np.int32)
    rank = np.empty(people, np.int8)

    def key_and_zone(home: np.ndarray, place: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return subkeys(households.key[home], place), sites.zone[households.site[home]].astype(np.intp)

    for rows in slices(len(households.key)):
        home, place = repeat(households.size[rows])
        key, zone = key_and_zone(rows.start + home, place)
        adult = np.flatnonzero((place == 0) | (streams.uniform("child", key) >= shares["child"][zone]))
        these = slice(count, count + len(adult))
        household[these], rank[these], count = rows.start + home[adult], place[adult], these.stop

    def traits(rows: slice) -> Table:
        home = persons.household[rows].astype(np.intp)
        place = persons.rank[rows]
        return _traits(*key_and_zone(home, place), place, households.key[home], shares, streams)

    persons = Persons(household[:count], rank[:count], traits)
    return persons


def _traits(
    key: np.ndarray, zone: np.ndarray, rank: np.ndarray, home_key: np.ndarray, shares: Table, streams: Streams
) -> Table:
    elderly = streams.uniform("elderly", key) < shares["elderly"][zone]
    youngest = np.where(elderly, 65, np.where(rank < 2, 20, 15))
    age = youngest + streams.uniform("age", key) * (np.where(elderly, 90, 65) - youngest)
    employed_share = shares["employed"][zone] * np.where(elderly, _ELDERLY_WORK, 1)
    return {
        "male": streams.uniform("male", key) < shares["male"][zone],
        "age": age.astype(np.int8),
        "head_or_spouse": rank < 2,
        "employed": streams.uniform("employed", key) < employed_share,
        "near_station": streams.uniform("station", home_key) < shares["near_station"][zone],
    }
