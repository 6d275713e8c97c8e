"""What a planned tour would cost with each type of truck. Compiled."""

from typing import Any, NamedTuple

import numpy as np

from agents.carriers.owner import TRUCK_OPTION
from agents.offers.costs import planned_cost
from agents.offers.tariff.daily import DailyCharges
from agents.offers.tariff.expected import ChargesByTime, charge_at
from calibration.compiling import allocating, compiled, inlined
from sim.events.plans.visits import Dispatch
from sim.events.state.legs import TourLimits
from sim.events.state.records import NOBODY


class TourPrices(NamedTuple):
    """Today's prices and bans, for one type of tour."""

    types: np.ndarray  # the vehicle types that it may use
    rates: np.ndarray  # by vehicle type
    usual_types: np.ndarray  # by owner and vehicle type: whether it is the owner's usual one of its size
    charges: ChargesByTime
    daily: DailyCharges
    zone: np.ndarray  # by site
    place: np.ndarray  # by site: its column of `banned`
    banned: np.ndarray  # by vehicle type and place; empty if there are no bans
    scarce: np.ndarray  # by vehicle type: whether it is kept for zones where others are banned


@inlined
def leg_charge(
    prices: TourPrices, vehicle_type: int, origin: int, end: int, km: float, depart_h: float, hours: float
) -> float:
    """Return what a leg between two sites will pay on the road, if it takes so many hours."""
    zone = prices.zone
    return charge_at(prices.charges, vehicle_type, zone[origin], zone[end], km, depart_h, depart_h + hours)


@inlined
def route_charges(
    prices: TourPrices, limits: TourLimits, vehicle_type: int, stops: np.ndarray, start_h: float
) -> tuple[float, float]:
    """Return what the legs between some stops will pay, and the time at which the last stop is left."""
    paid = 0.0
    time_h = start_h + limits.stop_h
    if len(prices.charges.prices):
        for position in range(1, len(stops)):
            stop = stops[position]
            hours = limits.margin * stop.off_peak_h
            paid += leg_charge(
                prices, vehicle_type, stops[position - 1].site, stop.site, stop.km, time_h, hours
            )
            time_h += hours + limits.stop_h
    return paid, time_h


@inlined
def is_banned(prices: TourPrices, vehicle_type: int, stops: np.ndarray) -> bool:
    """Say whether this type of vehicle may not stop at one of these stops."""
    if prices.banned.size:
        for position in range(len(stops)):
            if prices.banned[vehicle_type, prices.place[stops[position].site]]:
                return True
    return False


@compiled
def meets_ban(prices: TourPrices, stops: np.ndarray) -> bool:
    """Say whether any type of vehicle is banned at one of these stops."""
    for vehicle_type in range(len(prices.banned)):  # noqa: SIM110 (numba cannot compile `any` of a generator)
        if is_banned(prices, vehicle_type, stops):
            return True
    return False


@inlined
def may_drive(tour: Any, stops: np.ndarray, vehicle_type: int, prices: TourPrices) -> bool:
    """Say whether a type of vehicle is big enough for a tour, and not banned on it."""
    rate = prices.rates[vehicle_type]
    # Summing the same weights in another order can differ in the last digit.
    fits = rate.capacity_kg >= tour.peak_load_kg * (1 - 1e-12) and rate.volume_m3 >= tour.peak_volume_m3
    return fits and not is_banned(prices, vehicle_type, stops)


@allocating
def truck_options(
    tour: Any, stops: np.ndarray, dispatch: Dispatch, limits: TourLimits, prices: TourPrices
) -> np.ndarray:
    """Return a `TRUCK_OPTION` for each vehicle type that may drive a tour, and is of any `family` drawn."""
    options = np.empty(len(prices.types), TRUCK_OPTION)
    count = 0
    for vehicle_type in prices.types:
        rate = prices.rates[vehicle_type]
        is_of_size = tour.family == NOBODY or tour.family == rate.family
        if not (is_of_size and may_drive(tour, stops, vehicle_type, prices)):
            continue
        cost = planned_cost(
            rate, dispatch.wage, tour.planned_h, tour.planned_km, tour.planned_driving_h, tour.mean_load_kg
        )
        cost += route_charges(prices, limits, vehicle_type, stops, tour.earliest_h)[0]
        option = options[count]
        option.vehicle_type = vehicle_type
        option.capacity_kg = rate.capacity_kg
        option.fixed_per_day = rate.fixed_per_day
        option.cost = cost
        option.running_cost = cost - rate.fixed_per_day * tour.planned_h / rate.working_day_h
        option.usual = prices.usual_types[dispatch.owner, vehicle_type]
        option.scarce = prices.scarce[vehicle_type]
        count += 1
    return options[:count]
