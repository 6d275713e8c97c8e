"""Read `fleets.base_shares`: how the base year's vehicles are spread over standards or ages."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Final, Literal, NamedTuple

from scenarios.errors import InputError, suggest
from scenarios.settings import Settings
from scenarios.settings.vehicles.sizes import vehicle_sizes
from scenarios.settings.vehicles.standards import ZERO, EmissionStandards

VANS: Final = "vans"
TRUCKS: Final = "trucks"
_AGES = re.compile(r"(?P<first>\d{1,3})(?: *[-–] *(?P<last>\d{1,3})|(?P<and_older>\+))?")
_ROUNDING = 0.02  # by which shares that are meant to add up to 1 may miss it


class AgeBand(NamedTuple):
    """The ages from the end of the band before, or from 0, until some age."""

    until_years: float
    share: float | None  # None where the user gave none


def group_of(settings: Settings, vehicle_type: int) -> Literal["vans", "trucks"]:
    """Say whether a type is among the `vans`, of up to 3.5 t when full, or the `trucks`."""
    name, vehicle = list(settings.vehicles.items())[vehicle_type]
    original = vehicle.replaces or name
    needed = {name: vehicle, original: settings.vehicles.get(original, vehicle)}
    return TRUCKS if vehicle_sizes(needed, settings.gross_t)[0].is_heavy else VANS


def age_bands(settings: Settings, vehicle_type: int) -> list[AgeBand]:
    """Return bands that cover all ages of one type, youngest first; none if no shares are given for it."""
    given = settings.fleets.base_shares
    if not given:
        return []
    group = group_of(settings, vehicle_type)
    shares = given.get(list(settings.vehicles)[vehicle_type], given.get(group))
    return _bands(settings, shares, group) if shares else []


def faulty_base_shares(settings: Settings) -> Iterator[tuple[str, str]]:
    """Yield the key and the fault of each table of shares that cannot be used."""
    names = list(settings.vehicles)
    for name, shares in settings.fleets.base_shares.items():
        key = f"fleets.base_shares.{name}"
        if name not in (VANS, TRUCKS, *names):
            yield key, f"there is no vehicle type '{name}': {suggest(name, (VANS, TRUCKS, *names))}"
        elif name in names and (original := settings.vehicles[name].replaces):
            yield key, f"this type has the ages of the one that it replaces; give the shares of {original}"
        elif all(vehicle.fuel in settings.fuels for vehicle in settings.vehicles.values()):
            try:
                _bands(settings, shares, group_of(settings, names.index(name)) if name in names else name)
            except InputError as error:
                yield key, str(error)


def _bands(settings: Settings, shares: Mapping[str, float], group: str) -> list[AgeBand]:
    # Whether a vehicle is electric follows from prices, so the other shares are scaled up to fill its place.
    burning = 1 - shares.get(ZERO, 0)
    if burning <= 0:
        raise InputError(f"{ZERO} leaves no other vehicles; make the type's `fuel` electricity instead")
    spans = [(*_span(settings, name, group), name) for name in shares if name != ZERO]

    bands = []
    covered_until = 0.0
    for first, until, name in sorted(spans):
        if first >= until:
            if shares[name]:
                raise InputError(
                    f"no vehicle is {name} in {settings.year}; check `year` and fleets.standards"
                )
            continue
        if first < covered_until:
            raise InputError(f"{name} overlaps another entry; give each age once")
        if first > covered_until:
            bands.append(AgeBand(first, None))
        bands.append(AgeBand(until, shares[name] / burning))
        covered_until = until
    if covered_until < math.inf:
        bands.append(AgeBand(math.inf, None))

    total = sum(shares.values())
    covers_all = all(band.share is not None for band in bands)
    if total > 1 + _ROUNDING or (covers_all and total < 1 - _ROUNDING):
        raise InputError(f"the shares add up to {total:.3g}, and should add up to 1")
    return bands


def _span(settings: Settings, name: str, group: str) -> tuple[float, float]:
    """Return the ages from which and until which a vehicle belongs to a standard, or to a band like "5-9"."""
    if ages := _AGES.fullmatch(name):
        first = int(ages["first"])
        last = math.inf if ages["and_older"] else int(ages["last"] or first)
        if last < first:
            raise InputError(f'{name} ends before it starts; write ages like "5-9"')
        return first, last + 1
    standards = EmissionStandards(settings)
    if name not in standards.names:
        raise InputError(f'{name} is no standard, and no ages like "5-9": {suggest(name, standards.names)}')
    tables = settings.fleets.standards
    first_years = {"euro_0": -math.inf, **(tables.heavy if group == TRUCKS else tables.light)}
    later = [year for other, year in first_years.items() if standards.code(other) > standards.code(name)]
    next_year = settings.year + 1
    return max(next_year - min(later, default=math.inf), 0), next_year - first_years.get(name, math.inf)
