"""A load's part of the tour that it is expected to ride on (after Shimoda, Sano and Matsumoto).

The tour is (n₁ − 1)X₁ + (n₂ − 1)X₂ + 2X₃ km long. The haul, 2X₃, is shared by weight, and the calls between
are shared equally among the loads.
"""

from typing import NamedTuple

import numpy as np

from agents.offers.costs import Costs, planned_cost
from agents.offers.tariff import Tariff
from agents.offers.tariff.expected import ChargesWithin, charge_there_and_back, charge_within
from calibration.compiling import cached, inlined
from scenarios import Rules, TourType

_LOCAL_KMH = 25.0  # between the stops of an imagined tour


class Haul(NamedTuple):
    """By load. `km` and `driving_h` are all the way round, from the depot and back."""

    km: np.ndarray
    driving_h: np.ndarray
    origin_zone: np.ndarray
    destination_zone: np.ndarray
    places: tuple[np.ndarray, np.ndarray]  # of the two ends, as `Sites.places` gives them
    tolls: np.ndarray | float = 0.0  # of the expressway


class Hauliers(NamedTuple):
    """Who would drive the loads."""

    owner: np.ndarray  # by load
    wage: np.ndarray  # by owner
    choose_from: np.ndarray  # by owner and vehicle type: whether it would use that type


class Estimate(NamedTuple):
    """By load: its cost in two parts, and what it takes of which truck."""

    per_shipment: np.ndarray
    per_kg: np.ndarray
    work_h: np.ndarray  # the load's part of the vehicle's time
    vehicle_type: np.ndarray
    share: np.ndarray  # of the haul; above 1 for a load that fills several trucks


class _Calls(NamedTuple):
    """What the stops of an imagined tour take."""

    stop_h: float
    handling_h_per_kg: float
    break_share: float  # of the time at the wheel
    own_km: float  # that each load adds to a shared tour
    own_stops: float
    own_kmh: float


class _Loads(NamedTuple):
    """The loads' columns, in the types that the code is compiled for."""

    km: np.ndarray
    driving_h: np.ndarray
    weight_kg: np.ndarray
    shared_kg: np.ndarray
    owner: np.ndarray
    origin: np.ndarray
    destination: np.ndarray
    origin_place: np.ndarray
    destination_place: np.ndarray


def estimate(
    costs: Costs,
    tour: TourType,
    use: int,
    haul: Haul,
    hauliers: Hauliers,
    weight_kg: np.ndarray,
    shared_kg: np.ndarray,
) -> Estimate:
    """Estimate each load with the truck that is cheapest for it. `shared_kg` is what else may be on board."""
    settings = costs.settings
    driving_h = np.maximum(haul.driving_h, haul.km / settings.top_speed_kmh(tour))
    loads = _Loads(
        *(_as_column(figures, float) for figures in (haul.km, driving_h, weight_kg, shared_kg)),
        *(
            _as_column(numbers, np.int64)
            for numbers in (hauliers.owner, haul.origin_zone, haul.destination_zone, *haul.places)
        ),
    )
    vehicle_type, haul_cost, call_cost, share, work_h = _cheapest(
        costs.rates[use],
        np.array(settings.usable_types(tour), np.int64),
        _calls_of(costs.rules, tour, use),
        loads,
        _as_column(hauliers.wage, float),
        hauliers.choose_from,
        costs.rules.banned_by_place,
        _charges_on(costs.tariff, tour, use),
    )
    haul_cost += haul.tolls
    # The haul's cost is borne as lot ÷ (lot + shared). Its tangent at this lot gives the two parts.
    fixed_share = np.minimum(share, 1) ** 2
    per_kg = haul_cost * (share - fixed_share) / np.maximum(loads.weight_kg, 1e-9)
    return Estimate(haul_cost * fixed_share + call_cost, per_kg, work_h, vehicle_type, share)


def road_charges(
    tariff: Tariff, tour: TourType, use: int, haul: Haul, share: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each load's part of its tour's km, and by load and vehicle type its part of the charges."""
    calls = _calls_of(tariff.rules, tour, use)
    zones = (_as_column(zone, np.int64) for zone in (haul.origin_zone, haul.destination_zone))
    km = np.nan_to_num(haul.km, posinf=0.0)
    charges = _charges_by_type(_charges_on(tariff, tour, use), calls, *zones, km, share)
    return share * km + np.maximum(1 - share, 0) * calls.own_km, charges


def _as_column(values: np.ndarray, dtype: type) -> np.ndarray:
    column: np.ndarray = np.ascontiguousarray(values, dtype)
    return column if column.flags.writeable else column.copy()


def _calls_of(rules: Rules, tour: TourType, use: int) -> _Calls:
    first = tour.first_tour
    drivers = rules.drivers[use]
    loads = max(first.pickups, first.drops)
    return _Calls(
        stop_h=tour.stop_minutes / 60,
        handling_h_per_kg=rules.settings.docks.minutes_per_t / 60 / 1000,
        break_share=drivers.break_h / drivers.continuous_driving_h,
        own_km=((first.pickups - 1) * first.pickup_km + (first.drops - 1) * first.drop_km) / loads,
        own_stops=(first.pickups + first.drops - 2) / loads,
        own_kmh=min(_LOCAL_KMH, rules.settings.top_speed_kmh(tour)),
    )


def _charges_on(tariff: Tariff, tour: TourType, use: int) -> ChargesWithin:
    """Return the charges of a tour that may be out at any time of its working day."""
    return tariff.expected.within(use, (tour.open_h, tour.open_h + tariff.rules.drivers[use].tour_h))


@inlined
def _charges(
    charges: ChargesWithin, calls: _Calls, vehicle_type: int, origin: int, destination: int, km: float
) -> tuple[float, float]:
    """Return what a whole haul pays on the road, and what the calls that one load adds to it pay."""
    on_haul = charge_there_and_back(charges, vehicle_type, origin, destination, km)
    on_calls = charge_within(charges, vehicle_type, destination, destination, calls.own_km, calls.own_stops)
    return on_haul, on_calls


@cached(nogil=True)
def _charges_by_type(
    charges: ChargesWithin,
    calls: _Calls,
    origin: np.ndarray,
    destination: np.ndarray,
    km: np.ndarray,
    share: np.ndarray,
) -> np.ndarray:
    due = np.empty((len(km), len(charges.table)))
    for load in range(len(km)):
        for vehicle_type in range(len(charges.table)):
            on_haul, on_calls = _charges(
                charges, calls, vehicle_type, origin[load], destination[load], km[load]
            )
            due[load, vehicle_type] = share[load] * on_haul + max(1 - share[load], 0.0) * on_calls
    return due


@inlined
def _fit(vehicle_type: int, load: int, loads: _Loads, choose_from: np.ndarray, banned: np.ndarray) -> int:
    """Rate a type for a load: 2 if its owner uses it, 1 if it would have to get one, 0 if it is banned."""
    if banned[vehicle_type, loads.origin_place[load]] or banned[vehicle_type, loads.destination_place[load]]:
        return 0
    return 2 if choose_from[loads.owner[load], vehicle_type] else 1


@cached(nogil=True)
def _cheapest(
    rates: np.ndarray,
    types: np.ndarray,
    calls: _Calls,
    loads: _Loads,
    wages: np.ndarray,
    choose_from: np.ndarray,
    banned: np.ndarray,
    charges: ChargesWithin,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return each load's type, the cost of the haul and of its own calls, its share, and its hours.

    `types` rise in size. None larger than the first that holds the load and what shares its truck is tried.
    """
    count = len(loads.km)
    chosen = np.empty(count, np.int64)
    haul_cost = np.empty(count)
    call_cost = np.empty(count)
    shares = np.empty(count)
    work_h = np.empty(count)
    own_driving_h = calls.own_km / calls.own_kmh
    own_h = own_driving_h + calls.own_stops * calls.stop_h
    for load in range(count):
        km = loads.km[load]
        driving_h = loads.driving_h[load]
        wage = wages[loads.owner[load]]
        wanted_kg = loads.weight_kg[load] + loads.shared_kg[load]
        best_fit = 0
        for vehicle_type in types:
            best_fit = max(best_fit, _fit(vehicle_type, load, loads, choose_from, banned))

        least_cost = np.inf
        enough_kg = np.inf
        for vehicle_type in types:
            rate = rates[vehicle_type]
            if rate.capacity_kg > enough_kg:
                break
            if _fit(vehicle_type, load, loads, choose_from, banned) < best_fit:
                continue
            if rate.capacity_kg >= wanted_kg:
                enough_kg = rate.capacity_kg
            load_kg = max(min(wanted_kg, rate.capacity_kg), 1e-9)
            share = loads.weight_kg[load] / load_kg
            shared = max(1 - share, 0.0)  # how far it is a load among others, which needs calls of its own
            hours = driving_h * (1 + calls.break_share) + 2 * (
                calls.stop_h + load_kg * calls.handling_h_per_kg
            )
            whole = planned_cost(rate, wage, hours, km, driving_h, load_kg / 2)
            own = planned_cost(rate, wage, own_h, calls.own_km, own_driving_h, load_kg / 2) if shared else 0.0
            if len(charges.prices) and km < np.inf:
                on_haul, on_calls = _charges(
                    charges, calls, vehicle_type, loads.origin[load], loads.destination[load], km
                )
                whole += on_haul
                own += on_calls
            cost = share * whole + shared * own
            if cost < least_cost or least_cost == np.inf:
                least_cost = cost
                chosen[load] = vehicle_type
                shares[load] = share
                haul_cost[load] = whole
                call_cost[load] = shared * own
                work_h[load] = share * hours + shared * own_h
    return chosen, haul_cost, call_cost, shares, work_h


def list_price(
    costs: Costs, tour: TourType, use: int, trip: Haul, weight_kg: np.ndarray, spot_market: bool
) -> Estimate:
    """Estimate a one-way `trip` between zones, by a carrier with no experience that stands at its start."""
    settings = costs.settings
    count = len(weight_kg)
    ways = 1 + way_back(costs, trip.km) if spot_market else 2
    haul = trip._replace(km=ways * trip.km, driving_h=ways * trip.driving_h, tolls=ways * trip.tolls)
    listed = np.isin(np.arange(len(settings.vehicles)), settings.vehicle_types(tour))
    hauliers = Hauliers(np.zeros(count, np.int64), costs.wage([settings.carriers.employees]), listed[None])
    return estimate(costs, tour, use, haul, hauliers, weight_kg, np.full(count, tour.first_tour.shared_kg))


def way_back(costs: Costs, km: np.ndarray) -> np.ndarray:
    """Return the share of a hired truck's way home that no return load is at first expected to pay for."""
    settings = costs.settings
    return np.asarray(1 - settings.return_loads.first_share * (km > settings.carriers.long_haul_km))
