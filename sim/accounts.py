"""Turn driven tours into columns, with their emissions and costs shared out to the loads they carried."""

from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import numpy as np

from agents.columns import Table, repeat, take
from agents.costs import Costs
from agents.population import Population
from scenarios.settings import Settings
from sim.emissions import POLLUTANTS, leg_emissions
from sim.events.records import Outcome, Tour


@dataclass
class Accounts:
    """`tour` in `legs` and `rides` is a row of `tours`, which includes the runs of scheduled services."""

    tours: Table
    legs: Table
    rides: Table


def settle(settings: Settings, population: Population, driven: list[Tour], now_h: float) -> Accounts:
    """A tour still under way counts as far as the last stop it has reached by `now_h`."""
    tours = _columns(driven, np.int64, "id", "owner", "service", "vehicle_id", "vehicle_type")
    tours |= _columns(driven, float, "capacity_kg", "start_h", "end_h") | _columns(
        driven, object, "operation", "stage"
    )
    tours["finished"] = ~np.isnan(tours["end_h"])
    tours["end_h"][~tours["finished"]] = now_h
    tours["rest_h"] = np.array(
        [sum(min(b, now_h) - a for a, b in t.rests if a < now_h) for t in driven], float
    )

    stops = _stops(driven, now_h)
    legs = take(stops, np.flatnonzero(stops["leg"] > 0))

    def per_tour(table: Table, values: np.ndarray) -> np.ndarray:
        return np.bincount(table["tour"], values, len(driven)).astype(float)

    tours["stops"] = per_tour(legs, ~legs["is_home"]).astype(np.int64)
    tours["queue_h"] = per_tour(stops, stops["queue_h"])
    tours["km"], tours["driving_h"] = per_tour(legs, legs["km"]), per_tour(legs, legs["driving_h"])
    tours["empty_km"] = per_tour(legs, legs["km"] * (legs["load_kg"] == 0))
    tours["tonne_km"] = per_tour(legs, legs["km"] * legs["load_kg"] / 1000)
    # Rounding in a sum of weights must not show as an overload.
    tours["peak_load_kg"] = _snap(
        _columns(driven, float, "peak_load_kg")["peak_load_kg"], tours["capacity_kg"]
    )
    legs["load_kg"] = _snap(legs["load_kg"], tours["capacity_kg"][legs["tour"]])
    for name, values in leg_emissions(settings, legs, tours).items():
        legs[name], tours[name] = values, per_tour(legs, values)
    tours["cost"] = _costs(settings, population, tours)
    return Accounts(tours, legs, _rides(driven, tours, now_h))


def _snap(load_kg: np.ndarray, capacity_kg: np.ndarray) -> np.ndarray:
    return np.where(np.abs(load_kg - capacity_kg) < 1e-10 * capacity_kg, capacity_kg, load_kg)


def _columns(objects: list[Any], dtype: type, *names: str) -> Table:
    return {
        n.rpartition(".")[2]: np.fromiter(map(attrgetter(n), objects), dtype, len(objects)) for n in names
    }


def _stops(driven: list[Tour], now_h: float) -> Table:
    """Every stop reached, with the leg that led there. Leg 0 is the start, and leads nowhere."""
    objects = [stop for tour in driven for stop in tour.stops]
    counts = np.array([len(tour.stops) for tour in driven], np.int64)
    stops = _columns(
        objects, float, "km", "load_kg", "depart_h", "driving_h", "arrive_h", "queue_h", "service_h"
    )
    stops |= _columns(objects, np.int64, "site")
    stops["tour"], stops["leg"] = repeat(counts)
    stops["from_site"] = np.roll(stops["site"], 1)
    stops["is_home"] = stops["leg"] == counts[stops["tour"]] - 1
    stops["service_h"][stops["service_h"] > now_h] = np.nan
    return take(stops, np.flatnonzero(stops["arrive_h"] < now_h))


def _costs(settings: Settings, population: Population, tours: Table) -> np.ndarray:
    """A truck's cost by its paid hours and energy; a scheduled service's fare."""
    carriers = np.full(len(population.carriers.site), settings.carriers.employees)
    employees = np.concatenate([carriers, population.shippers.employees])[tours["owner"]]
    paid_h = tours["end_h"] - tours["start_h"] - tours["rest_h"]
    by_truck = Costs(settings).tour(tours["vehicle_type"], employees, paid_h, tours["energy"])
    rate_per_t = np.array([*(service.rate_per_t for service in settings.services.values()), 0])
    return np.where(
        tours["service"] < 0, by_truck, rate_per_t[tours["service"]] * tours["peak_load_kg"] / 1000
    )


def _rides(driven: list[Tour], tours: Table, now_h: float) -> Table:
    """A tour's emissions, empty legs included, are shared out by tonne-km, and its cost by weight."""
    objects = [ride for tour in driven for ride in tour.rides]
    rides = _columns(objects, float, "pickup_h", "pickup_km", "drop_h", "drop_km", "load.weight_kg")
    rides |= _columns(objects, np.int64, "outcome", "load.shipment") | _columns(objects, bool, "load.moved")
    tour = rides["tour"] = repeat(np.array([len(t.rides) for t in driven], np.int64))[0]

    # A tour's own clock runs ahead, so what it has noted for after `now_h` has not happened yet.
    collected, dropped = rides["pickup_h"] < now_h, rides["drop_h"] < now_h
    rides["outcome"] = np.where(
        dropped, rides["outcome"], np.where(collected, Outcome.ON_BOARD, Outcome.ASSIGNED)
    )
    rides["pickup_h"][~collected] = rides["drop_h"][~dropped] = np.nan
    last_km = np.where(dropped, rides["drop_km"], tours["km"][tour])
    rides["km"] = np.where(collected, np.maximum(last_km - rides["pickup_km"], 0), 0)
    rides["tonne_km"] = rides["km"] * rides["weight_kg"] / 1000

    by_weight = rides["weight_kg"] / np.bincount(tour, rides["weight_kg"])[tour]
    tour_tonne_km = np.bincount(tour, rides["tonne_km"])[tour]
    by_tonne_km = np.where(
        tour_tonne_km > 0, rides["tonne_km"] / np.maximum(tour_tonne_km, 1e-300), by_weight
    )
    rides |= {name: by_tonne_km * tours[name][tour] for name in POLLUTANTS}
    rides["cost"] = by_weight * tours["cost"][tour]
    rides["shared_kg"] = np.maximum(tours["peak_load_kg"][tour] - rides["weight_kg"], 0)
    return rides
