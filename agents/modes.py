"""What each mode offers between two sites: its price and its time, door to door."""

from dataclasses import dataclass

import numpy as np

from agents.columns import Table
from agents.costs import Costs
from agents.population import Population
from scenarios.settings import Settings

TRUCK = "truck"


@dataclass
class Offers:
    columns: Table  # `distance_km`, and `<mode>_rate` and `<mode>_hours`
    available: Table
    driving_h: np.ndarray
    line: Table  # by mode: 2 × the best service's position, + 1 if it is ridden from its second end; else -1


def offers(
    settings: Settings,
    population: Population,
    costs: Costs,
    modes: list[str],
    origin: np.ndarray,
    destination: np.ndarray,
) -> Offers:
    """A scheduled mode offers its quickest service that needs less trucking than the road itself."""
    sites, drivers, count = population.sites, settings.drivers, len(origin)

    def by_road(start: np.ndarray, end: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        km, driving_h = sites.trips(start, end)
        road = np.isfinite(km)
        rate, hours = np.full(count, np.inf), np.full(count, np.inf)
        rate[road] = costs.truckload_rate((km[road], driving_h[road]))
        hours[road] = driving_h[road] + driving_h[road] // drivers.driving_h * drivers.rest_h
        return km, driving_h, rate, hours

    road_km, driving_h, truck_rate, truck_hours = by_road(origin, destination)
    straight_km = np.hypot(*(sites.xy_km[origin] - sites.xy_km[destination]).T)
    columns = {"distance_km": np.where(np.isfinite(road_km), road_km, straight_km)}
    line = {mode: np.full(count, -1) for mode in modes}
    for mode in modes:
        columns[f"{mode}_rate"] = truck_rate if mode == TRUCK else np.full(count, np.inf)
        columns[f"{mode}_hours"] = truck_hours if mode == TRUCK else np.full(count, np.inf)

    for index, service in enumerate(settings.services.values()):
        if np.isinf(costs.fares[index]):
            continue
        wait_h = 7 * 24 / len(set(service.days)) / 2
        for end in (0, 1):
            board, alight = population.carriers.site[population.ports[index, [end, 1 - end]]]
            access_km, _, access_rate, access_h = by_road(origin, np.full(count, board))
            egress_km, _, egress_rate, egress_h = by_road(np.full(count, alight), destination)
            hours = access_h + wait_h + service.duration_h + 2 * service.transfer_h + egress_h
            best = (access_km + egress_km < road_km) & (hours < columns[f"{service.mode}_hours"])
            columns[f"{service.mode}_hours"][best] = hours[best]
            columns[f"{service.mode}_rate"][best] = (access_rate + costs.fares[index] + egress_rate)[best]
            line[service.mode][best] = 2 * index + end
    return Offers(columns, {mode: np.isfinite(columns[f"{mode}_hours"]) for mode in modes}, driving_h, line)
