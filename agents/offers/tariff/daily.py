"""The charges that fall due once for each vehicle and day: those of clean air zones.

Other charges are the same for all vehicles of a type. These go by a vehicle's own model year and home, and by
where else it has been that day. So they are looked up once a tour is to get its vehicle, and not before.
"""

from typing import Any, NamedTuple

import numpy as np

from agents.state.paths import Detours, TruckPaths
from agents.state.population import Population
from calibration.compiling import cached, compiled, inlined
from scenarios import Rules

_NO_TABLE = Detours.NO_TABLE


class DailyCharges(NamedTuple):
    """Today's clean air zones, as compiled code takes them. Every array but the last is first by zone.

    The word *zone* has two meanings here, so a clean air zone is called an *area*.
    """

    per_day: np.ndarray  # by use and vehicle type; inf for a ban
    first_year: np.ndarray  # by vehicle type: the first model year that goes free
    is_exempt: np.ndarray  # by owner
    is_inside: np.ndarray  # by site
    table: np.ndarray  # by use and vehicle type: a table of `crosses`, if it has one
    crosses: np.ndarray  # by table and pair of zones: whether an old vehicle's path leads through the area
    zone: np.ndarray  # by site


def daily_charges(rules: Rules, population: Population, paths: TruckPaths | None) -> DailyCharges:
    """Lay today's clean air zones over the sites, the owners and the paths."""
    sites = population.sites
    areas = rules.clean_air_zones
    uses, types = rules.fuel_charge.shape
    charges = DailyCharges(
        per_day=np.zeros((len(areas), uses, types)),
        first_year=np.zeros((len(areas), types)),
        is_exempt=np.zeros((len(areas), len(population.owners.site)), bool),
        is_inside=np.zeros((len(areas), len(sites.zone)), bool),
        table=np.full((len(areas), uses, types), _NO_TABLE, np.int64),
        crosses=np.zeros((0, 0, 0), bool),
        zone=sites.zone,
    )
    for area, terms in enumerate(areas):
        charges.per_day[area] = terms.per_day
        charges.first_year[area] = terms.first_year
        charges.is_inside[area] = sites.lie_in(terms.area, slice(None))
        if terms.exempt_residents:
            charges.is_exempt[area] = charges.is_inside[area, population.owners.site]
    if paths is None or paths.detours is None:
        return charges
    return charges._replace(table=paths.detours.table, crosses=paths.detours.crosses)


def rates_of(charges: DailyCharges, vehicles: np.ndarray) -> np.ndarray:
    """Return `rate_for` by area and vehicle, given rows of `VEHICLE`."""
    return np.asarray(_rates_of(charges, np.ascontiguousarray(vehicles)))


@cached(nogil=True)
def _rates_of(charges: DailyCharges, vehicles: np.ndarray) -> np.ndarray:
    rates = np.empty((len(charges.per_day), len(vehicles)))
    for area in range(len(charges.per_day)):
        for row in range(len(vehicles)):
            rates[area, row] = rate_for(charges, area, vehicles[row])
    return rates


@inlined
def rate_for(charges: DailyCharges, area: int, vehicle: Any) -> float:
    """Return what a day in one area costs a vehicle: 0 if it is new enough or exempt, and inf if banned."""
    if vehicle.model_year >= charges.first_year[area, vehicle.vehicle_type]:
        return 0.0
    if charges.is_exempt[area, vehicle.owner]:
        return 0.0
    return float(charges.per_day[area, vehicle.use, vehicle.vehicle_type])


@inlined
def _is_liable(charges: DailyCharges, vehicle: Any) -> bool:
    """Say whether there is any area in which a vehicle pays, or is banned."""
    for area in range(len(charges.per_day)):  # noqa: SIM110 (numba cannot compile `any` of a generator)
        if rate_for(charges, area, vehicle) > 0:
            return True
    return False


@inlined
def _crosses(charges: DailyCharges, area: int, use: int, vehicle_type: int, origin: int, end: int) -> bool:
    """Say whether an old vehicle would drive through an area between two sites, rather than round it."""
    table = charges.table[area, use, vehicle_type]
    return bool(table != _NO_TABLE and charges.crosses[table, charges.zone[origin], charges.zone[end]])


@inlined
def due_on_route(charges: DailyCharges, vehicle: Any, stops: np.ndarray, now_h: float) -> float:
    """Return what it would add to today's charges for a vehicle to visit these stops; inf if it may not.

    A ban does not keep a vehicle from a road that it cannot avoid, as long as it stops nowhere inside.
    """
    # Most vehicles are not liable, and finding that out is quicker than handing these arrays to a function.
    return _due_if_liable(charges, vehicle, stops, now_h) if _is_liable(charges, vehicle) else 0.0


@compiled
def _due_if_liable(charges: DailyCharges, vehicle: Any, stops: np.ndarray, now_h: float) -> float:
    due = 0.0
    for area in range(len(charges.per_day)):
        rate = rate_for(charges, area, vehicle)
        if rate == 0 or (rate < np.inf and vehicle.charged_day == now_h // 24):
            continue
        for position in range(len(stops)):
            site = stops[position].site
            origin = stops[max(position - 1, 0)].site
            is_crossed = rate < np.inf and _crosses(
                charges, area, vehicle.use, vehicle.vehicle_type, origin, site
            )
            if charges.is_inside[area, site] or is_crossed:
                due += rate
                break
    return due


@compiled
def send_out(charges: DailyCharges, vehicle: Any, stops: np.ndarray, now_h: float) -> None:
    """Note whether a vehicle that leaves for these stops will pay today, or will try to keep out."""
    if due_on_route(charges, vehicle, stops, now_h) > 0:
        vehicle.charged_day = now_h // 24
    vehicle.goes_round = vehicle.charged_day != now_h // 24 and _is_liable(charges, vehicle)


@cached
def trips_inside(
    charges: DailyCharges, area: int, use: np.ndarray, vehicle_type: np.ndarray, calls: np.ndarray
) -> np.ndarray:
    """Say which round trips take an old vehicle into an area. `calls` holds sites, by trip and in order."""
    is_inside = np.zeros(len(calls), np.bool_)
    for trip in range(len(calls)):
        origin = calls[trip, -1]
        for site in calls[trip]:
            is_inside[trip] |= charges.is_inside[area, site]
            is_inside[trip] |= _crosses(charges, area, use[trip], vehicle_type[trip], origin, site)
            origin = site
    return is_inside
