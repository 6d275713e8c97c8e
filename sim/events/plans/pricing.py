"""What a planned tour would cost with each truck, and whether it had better wait. Compiled."""

from typing import Any, NamedTuple

import numpy as np

from agents.offers.costs import planned_cost
from agents.state.compiling import allocating, cached, compiled, inlined
from sim.events.plans.visits import Dispatch, TourLimits

_MOST_RANKED = 10  # digits of base 64 in one integer
# Two part-filled tours that become one save about this share of one: the way out and back, but not the calls.
_SAVED_BY_MERGING = 0.5


class Prices(NamedTuple):
    """Today's, for one type of tour. The charges are by vehicle type and zone, and empty if there are
    none."""

    types: np.ndarray  # that it may use
    rates: np.ndarray  # by vehicle type
    toll_per_km: np.ndarray
    per_entry: np.ndarray
    barred: np.ndarray  # by zone
    scarce: int  # a bit for each type that is kept for zones where others are banned


@inlined
def charge(prices: Prices, vehicle_type: int, from_zone: int, to_zone: int, km: float) -> float:
    """What a dispatcher reckons that a leg will pay in tolls and at cordons."""
    if not prices.toll_per_km.size:
        return 0.0
    toll, entry = prices.toll_per_km[vehicle_type], prices.per_entry[vehicle_type]
    return float(km * (toll[from_zone] + toll[to_zone]) / 2 + max(entry[to_zone] - entry[from_zone], 0.0))


@allocating
def _costs(tour: Any, stops: np.ndarray, zone: np.ndarray, prices: Prices, wage: float) -> np.ndarray:
    """For each of the types, the whole cost and the running cost; inf if it is too small or banned."""
    costs = np.full((len(prices.types), 2), np.inf)
    for j, k in enumerate(prices.types):
        rate = prices.rates[k]
        # Summing the same weights in another order can differ in the last digit.
        if rate.capacity_kg >= tour.peak_load_kg * (1 - 1e-12) and not tour.barred >> k & 1:
            cost = planned_cost(rate, wage, tour.hours, tour.km, tour.driving_h, tour.mean_load_kg)
            for s in range(1, len(stops) if prices.toll_per_km.size else 0):
                cost += charge(prices, k, zone[stops[s - 1].site], zone[stops[s].site], stops[s].km)
            costs[j, 0], costs[j, 1] = cost, cost - rate.fixed_per_day * tour.hours / rate.working_day_h
    return costs


@cached
def truck_costs(
    tours: np.ndarray, row: int, stops: np.ndarray, zone: np.ndarray, prices: Prices, wage: float
) -> np.ndarray:
    return _costs(tours[row], stops, zone, prices, wage)


@allocating
def rank_trucks(
    tour: Any, stops: np.ndarray, zone: np.ndarray, prices: Prices, dispatch: Dispatch
) -> tuple[int, int]:
    """Set the tour's cost. Returns a `Tour`'s `size` and `ranking`, as `Owner.choose_truck` would have
    them."""
    costs, types, best = _costs(tour, stops, zone, prices, dispatch.wage), prices.types, -1
    for wanted in (dispatch.usual_types, -1):
        if best < 0:
            for j, k in enumerate(types):
                if wanted >> k & 1 and costs[j, 0] < (np.inf if best < 0 else costs[best, 0]):
                    best = j
    tour.cost = costs[best, 0]
    most, ranking = tour.cost + max(prices.rates[types[best]].fixed_per_day, 0.0), 0
    for place in range(_MOST_RANKED):
        first, first_key = -1, (2, np.inf)
        for j, k in enumerate(types):
            key = (int(prices.scarce >> k & 1), float(costs[j, 1]))
            if costs[j, 0] <= most and key < first_key:
                first, first_key = j, key
        if first < 0:
            break
        ranking |= (int(types[first]) + 1) << 6 * place
        costs[first, 0] = np.inf
    return int(types[best]), ranking


@compiled
def weigh_waiting(tour: Any, planning: TourLimits, dispatch: Dispatch, share_of_queue: float) -> bool:
    """Set what waiting for the next dispatch would save and cost. Returns whether the promise forbids it.

    More goods may come, in a Poisson stream, and fill the room and the hours that the tour has left. A long
    haul waits a day, and only for goods that go its way.
    """
    if tour.long_haul:
        wait_h, coming, used = 24.0, dispatch.loads_a_day * share_of_queue, 0.0
    else:
        wait_h, coming, used = (
            dispatch.next_h - dispatch.now_h,
            dispatch.loads_a_day / 2,
            tour.hours / planning.tour_h,
        )
    spare = max(1 - max(used, tour.peak_load_kg / dispatch.capacity_kg), 0.0)
    tour.saving = -np.expm1(-coming) * spare * _SAVED_BY_MERGING * tour.cost
    tour.waiting_cost = tour.delay_per_h * wait_h
    return bool(dispatch.now_h + wait_h > tour.due_h)
