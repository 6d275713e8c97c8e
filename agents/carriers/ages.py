"""How old vehicles are, and which of them wear out before the horizon.

The share of vehicles that survive to age a is exp(-(a / scale)^shape), a Weibull curve whose mean is
`fleets.life_years`. Old vehicles that survive also work less, and the model's vehicles are those at work. So
where `fleets.mileage_by_age` is given, that curve is multiplied by the mileage at each age.

The fleet is steady: each vehicle that leaves it is replaced by a new one. So its ages are spread in
proportion to that same curve, unless `fleets.base_shares` says how they are spread in the base year.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gamma

from agents.state.streams import Streams
from scenarios.settings import Settings
from scenarios.settings.exhaust.base_shares import AgeBand, age_bands, group_of
from scenarios.settings.logistics import MileageByAge
from scenarios.settings.vehicles.standards import newest_model_year

_LEAST_YEARS_LEFT = 0.5
_MOST_WEAR = 30  # at which next to no vehicle is left
_STEPS = 10_000


class Ages(NamedTuple):
    """Some vehicles at the horizon."""

    model_year: np.ndarray
    is_renewed: np.ndarray  # whether it was bought since the policies began


class _Lifetimes:
    """One survival curve, as a table. The share that is still at work at an age is exp(-wear)."""

    def __init__(self, life_years: float, shape: float, mileage: MileageByAge | None) -> None:
        scale_years = life_years / gamma(1 + 1 / shape)
        self._age = scale_years * _MOST_WEAR ** (1 / shape) * np.linspace(0, 1, _STEPS) ** 2
        self._wear = (self._age / scale_years) ** shape
        if mileage is not None:
            self._wear += np.log(2) * (self._age / mileage.half_years) ** mileage.shape
        at_work = np.exp(-self._wear)
        in_step = np.diff(self._age) * (at_work[1:] + at_work[:-1]) / 2
        years_beyond = np.append(np.cumsum(in_step[::-1])[::-1], 0)
        self._years_left = years_beyond / np.maximum(at_work, 1e-300)
        self._share_younger = 1 - years_beyond / years_beyond[0]

    def share_younger(self, age_years: ArrayLike) -> np.ndarray:
        """Return the share of a steady fleet that is younger than this."""
        return np.asarray(np.interp(np.asarray(age_years), self._age, self._share_younger))

    def age_at(self, share_younger: np.ndarray) -> np.ndarray:
        """Return the age below which this share of a steady fleet lies."""
        return np.asarray(np.interp(share_younger, self._share_younger, self._age))

    def draw_life(self, age_years: np.ndarray | float, draw: np.ndarray) -> np.ndarray:
        """Pick the ages at which vehicles that have lasted so long leave the fleet, by uniform draws."""
        wear = np.interp(age_years, self._age, self._wear) - np.log(draw)
        return np.asarray(np.maximum(np.interp(wear, self._wear, self._age), age_years))

    def years_left(self, age_years: np.ndarray) -> np.ndarray:
        return np.asarray(np.interp(age_years, self._age, self._years_left))


_tabulated = lru_cache(maxsize=32)(_Lifetimes)


def ages_at_horizon(
    settings: Settings,
    streams: Streams,
    keys: np.ndarray,
    is_scrapped: np.ndarray,
    vehicle_type: int = 0,
    known_year: np.ndarray | None = None,
) -> Ages:
    """Draw vehicles' ages at the end of the scenario's `year`, and carry them on by `horizon_years`.

    A vehicle that `is_scrapped` is replaced as soon as the policies begin, however long it could have lasted.
    Where `known_year` is above 0, it is the vehicle's model year before the horizon.
    """
    lifetimes = _lifetimes_of(settings, vehicle_type)
    age_years = _base_ages(lifetimes, age_bands(settings, vehicle_type), streams.uniform("age", keys))
    if known_year is not None:
        known_age = settings.year - known_year + streams.uniform("age", keys)
        age_years = np.where(known_year > 0, known_age, age_years)
    bought = -np.maximum(age_years, 1e-9)  # in years from when the policies began

    if settings.horizon_years is not None:
        worn_out = bought + lifetimes.draw_life(age_years, streams.uniform("service life", keys))
        bought = np.where(is_scrapped, 0.0, bought)
        is_new = is_scrapped
        for successor in count(1):
            next_life = lifetimes.draw_life(0, streams.uniform("service life", keys, successor))
            worn_out = np.where(is_new, bought + next_life, worn_out)
            is_new = worn_out < settings.horizon_years
            if not is_new.any():
                break
            bought = np.where(is_new, worn_out, bought)
    return Ages(settings.year + np.ceil(bought).astype(np.int64), bought >= 0)


def years_left(settings: Settings, age_years: np.ndarray, vehicle_type: ArrayLike = 0) -> np.ndarray:
    """Return how much longer vehicles of these ages can be expected to stay at work."""
    years = np.zeros(len(age_years))
    for lifetimes, these in _by_type(settings, vehicle_type, len(years)):
        years[these] = lifetimes.years_left(age_years[these])
    return np.asarray(np.maximum(years, _LEAST_YEARS_LEFT))


def draw_model_year_from(
    settings: Settings, first_year: np.ndarray, draw: np.ndarray, vehicle_type: ArrayLike = 0
) -> np.ndarray:
    """Pick model years from the part of the stock that is no older than `first_year`, by uniform draws."""
    newest = newest_model_year(settings)
    oldest_age = np.maximum(newest - first_year, 0)
    age = np.zeros(len(draw))
    for lifetimes, these in _by_type(settings, vehicle_type, len(draw)):
        age[these] = lifetimes.age_at(draw[these] * lifetimes.share_younger(oldest_age[these] + 1))
    return np.asarray(newest - np.minimum(age, oldest_age).astype(np.int64))


def _base_ages(lifetimes: _Lifetimes, bands: list[AgeBand], draw: np.ndarray) -> np.ndarray:
    """Pick ages by uniform draws, so that each band has its share. Within it they are as in a steady fleet.

    The bands that have no share divide what the others leave, as a steady fleet would.
    """
    if not bands:
        return lifetimes.age_at(draw)
    edges = np.array([0, *(band.until_years for band in bands)])
    steady = lifetimes.share_younger(edges)
    shares = np.array([np.nan if band.share is None else band.share for band in bands])
    is_open = np.isnan(shares)
    weights = np.diff(steady)[is_open] + 1e-12
    shares[is_open] = max(1 - shares[~is_open].sum(), 0) * weights / weights.sum()

    up_to_band = np.append(0, np.cumsum(shares)) / shares.sum()
    band = np.minimum(np.searchsorted(up_to_band, draw, side="right"), len(bands)) - 1
    age_years = lifetimes.age_at(np.interp(draw, up_to_band, steady))
    return np.asarray(np.clip(age_years, edges[band] + 1e-6, edges[band + 1] - 1e-6))


def _lifetimes_of(settings: Settings, vehicle_type: int) -> _Lifetimes:
    fleets = settings.fleets
    mileage = fleets.mileage_by_age.get(group_of(settings, vehicle_type)) if fleets.mileage_by_age else None
    return _tabulated(fleets.life_years, fleets.life_shape, mileage)


def _by_type(
    settings: Settings, vehicle_type: ArrayLike, rows: int
) -> Iterator[tuple[_Lifetimes, np.ndarray]]:
    """Yield the survival curve of each type among some vehicles, and which of them have that type."""
    types = np.broadcast_to(vehicle_type, rows)
    for number in np.unique(types).tolist():
        yield _lifetimes_of(settings, number), types == number
