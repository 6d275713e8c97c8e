"""Service calls: firms keep vehicles, and each day some of these go out to homes and other firms."""

from typing import Any

import numpy as np

from agents.sources.customers import CALL, CustomerMap, find_customers, map_customers
from agents.sources.source import DemandSource, Shifts
from agents.state.columns import Table, repeat, take
from agents.state.population import OwnerKind, Population
from agents.state.streams import Streams, subkeys, text_keys
from agents.synthesis.firms import Register, make_register
from calibration.kernels import build
from scenarios import Scenario
from scenarios.settings.demand.service_calls import INDUSTRY_GROUPS, SERVICE_KERNELS, group_of
from scenarios.settings.logistics import ERRAND, SERVICE

_GROUPS = np.array(list(INDUSTRY_GROUPS))
_LEAST_VEHICLES = 4000  # that a sample keeps, so that its totals are good to a few per cent
_MOST_STOPS = 100  # in a day
_MOST_OUTSIDE_SHARE = 0.5
_LEAST_STAY_H = 1 / 60
_DUTY_USED = 0.9  # the share of a driver's longest day that a tradesperson plans to fill at most


def service_sources(scenario: Scenario, population: Population, streams: Streams) -> list["ServiceCalls"]:
    """Make the service calls of the sectors that name an industry, and their errands if these are wanted."""
    settings = scenario.settings
    if not settings.has_service_calls:
        return []
    register = make_register(scenario, None, streams)
    if not len(register.key):
        return []
    customers = map_customers(scenario, register, population.sites, streams)
    operations = [SERVICE, ERRAND] if scenario.has_errands else [SERVICE]
    return [
        ServiceCalls(operation, scenario, population, register=register, customers=customers, streams=streams)
        for operation in operations
    ]


def leave_to_the_boundary(sources: list["ServiceCalls"], vans: float) -> None:
    """Keep the trips of so many `vans`, which a boundary's counts bring, from being driven a second time.

    Half of those vans are the region's own, on their way to a customer outside. So the same number of calls,
    those with the longest legs, lie beyond the boundary.
    """
    calls = sum(source.calls_a_weekday() for source in sources)
    for source in sources:
        source.outside_share = min(vans / 2 / max(calls, 1), _MOST_OUTSIDE_SHARE)


class ServiceCalls(DemandSource):
    """The vehicles that firms keep for service calls, or those for errands. Both follow the same kernels.

    Attributes:
        outside_share: Of the calls, those that given trucks already drive to. They get no leg of their own.
    """

    name = "calls"
    most_wait_h = 3.0  # for a driver who came home late to have rested

    def __init__(
        self,
        operation: str,
        scenario: Scenario,
        population: Population,
        *,
        register: Register,
        customers: CustomerMap,
        streams: Streams,
    ) -> None:
        self.operation = operation
        self.outside_share = 0.0
        self._scenario = scenario
        self._settings = scenario.settings
        self._population = population
        self._customers = customers
        self._streams = streams
        self._kernels: dict[str, Any] = {role: build(scenario.kernels[role]) for role in SERVICE_KERNELS}
        self.sizes = list(self._kernels["service_vehicle"].alternatives)
        self._vehicles = self._make_vehicles(register)
        self.kept = self._vehicles | {"vehicles": np.ones(len(self._vehicles["key"]), np.int32)}

    # Who keeps vehicles.

    def _make_vehicles(self, register: Register) -> Table:
        """Draw each firm's vehicles and their sizes, and make an owner of each firm that has any."""
        firms = self._firms(register)
        exposure = firms["jobs"] * self._settings.service_calls.scale / self._settings.service_calls.out_share
        fleet = self._kernels["service_fleet"]
        columns = self._columns(firms)
        expected = fleet.predict(columns, exposure).sum()
        sample = min(max(self._settings.sample, _LEAST_VEHICLES / max(expected, 1)), 1)
        count = fleet.draw(columns, self._random("fleet", firms["key"]), exposure)
        keepers = np.flatnonzero(
            (count > 0) & (self._streams.uniform("service sample", firms["key"]) < sample)
        )
        firms = take(firms, keepers)

        xy_km = register.place(self._scenario, firms["row"], self._streams)
        firms["base"] = self._population.sites.add(register.zone[firms["row"]], xy_km)
        firms["owner"] = self._population.add_carriers(
            OwnerKind.SERVICE.name.lower(), firms["key"], firms["base"], firms["employees"], firms["sector"]
        )
        firm, number = repeat(count[keepers])
        vehicles = take(firms, firm)
        vehicles["key"] = subkeys(vehicles["key"], number)
        vehicles["expansion"] = np.full(len(firm), 1 / sample)
        random = self._random("vehicle", vehicles["key"])
        size = self._kernels["service_vehicle"].draw(self._columns(vehicles), random)
        types = np.array([list(self._settings.vehicles).index(name) for name in self.sizes])
        vehicles["vehicle_type"] = types[size]
        return vehicles

    def _firms(self, register: Register) -> Table:
        """List the firms that have an industry, with its `group` and the `jobs` that each keeps vehicles for.

        A sector's vehicles go by its jobs, but a small firm has more than its share of them.
        """
        rules = self._settings.service_calls
        zones = self._scenario.zones
        group = np.full(len(register.key), -1)
        jobs = register.employees.astype(float) ** rules.size_exponent
        for number, sector in enumerate(self._settings.sectors.values()):
            rows = np.flatnonzero(register.sector == number)
            if sector.industry is None or not len(rows):
                continue
            group[rows] = list(INDUSTRY_GROUPS).index(group_of(sector.industry))
            if sector.industry == "G":
                is_wholesale = self._streams.uniform("wholesale", register.key[rows]) < rules.wholesale_share
                group[rows[is_wholesale]] = list(INDUSTRY_GROUPS).index("wholesale")
            jobs[rows] *= zones.quantity(sector.employees)[~zones.external].sum() / jobs[rows].sum()
        firms = {
            "row": np.arange(len(group)),
            "key": subkeys(register.key, text_keys([self.operation])),
            "sector": register.sector,
            "employees": np.maximum(register.employees, 1),
            "group": group,
            "jobs": jobs,
        }
        return take(firms, np.flatnonzero(group >= 0))

    def calls_a_weekday(self) -> float:
        stops = 1 + self._kernels["service_stops"].predict(self._columns(self._vehicles))
        return float(self._settings.service_calls.out_share * stops @ self._vehicles["expansion"])

    # A day.

    def shifts(self, day: int) -> Shifts:
        calendar = self._settings.calendar
        out_share = (
            self._settings.service_calls.out_share * calendar.freight_activity[calendar.behaves_as(day)]
        )
        goes_out = self._streams.uniform("service/out", self._vehicles["key"], day) < out_share
        out = take(self._vehicles, np.flatnonzero(goes_out))

        more_stops = self._kernels["service_stops"].draw(
            self._columns(out), self._random("stops", out["key"], day)
        )
        out["stops"] = np.minimum(1 + more_stops, _MOST_STOPS)
        out["start_h"] = self._start_hours(out, day)
        calls = self._calls(out, day)
        self._fit_into_day(calls)
        return _as_shifts(out | {"start_h": out["start_h"] + 24 * (day - 1)}, calls)

    def _start_hours(self, out: Table, day: int) -> np.ndarray:
        """Draw a period for each vehicle, and a time within it."""
        kernel = self._kernels["service_start"]
        random = self._random("start", out["key"], day)
        from_h = kernel.draw(self._columns(out), random)
        until_h = np.append(kernel.categories[1:], 24)[np.searchsorted(kernel.categories, from_h)]
        return np.asarray(from_h + random("within") * (until_h - from_h))

    def _calls(self, out: Table, day: int) -> Table:
        """Draw each call's customer and length, and whether the vehicle `returns` to base after it."""
        vehicle, number = repeat(out["stops"])
        calls = {name: out[name][vehicle] for name in ("group", "sector", "employees", "stops", "start_h")}
        columns = self._columns(calls) | {"first": number == 0, "at_base": np.zeros(len(number), bool)}
        random = self._random("call", subkeys(out["key"][vehicle], number), day)
        is_last = number == calls["stops"] - 1
        returns = ~is_last & (random("returns") < self._kernels["service_returns"].predict(columns))

        places = np.zeros(len(vehicle), CALL)
        places["base"] = out["base"][vehicle]
        places["from_base"] = np.roll(is_last | returns, 1)
        places["at_home"] = self._kernels["service_home"].draw(columns, random)
        rank = random("leg")
        leg_km = self._kernels["service_leg"].quantile(columns, rank)
        places["leg_km"] = np.where(rank > 1 - self.outside_share, 0.0, leg_km)
        for name in ("turn", "direction", "customer"):
            places[name] = random(name)
        pull_km = float(self._settings.service_calls.pull_km)
        find_customers(places, self._customers, self._population.sites.distances, pull_km)

        stay = self._kernels["service_stay"]
        at_base_h = np.zeros(len(vehicle))
        at_base = take(columns, returns) | {"at_base": np.ones(returns.sum(), bool)}
        at_base_h[returns] = stay.quantile(at_base, random("at base")[returns]) / 60
        return {
            "vehicle": vehicle,
            "site": places["site"],
            "returns": returns,
            "driving_h": places["leg_h"] + np.where(is_last | returns, places["way_back_h"], 0),
            "stay_h": stay.quantile(columns, random("stay")) / 60,
            "at_base_h": at_base_h,
        }

    def _fit_into_day(self, calls: Table) -> None:
        """Shorten the stays of a day that would otherwise outlast the driver's hours."""
        vehicle = calls["vehicle"]
        left_h = _DUTY_USED * self._settings.drivers.duty_h - np.bincount(vehicle, calls["driving_h"])
        standing_h = np.bincount(vehicle, calls["stay_h"] + calls["at_base_h"])
        share = np.clip(left_h / np.maximum(standing_h, _LEAST_STAY_H), 0, 1)[vehicle]
        calls["stay_h"] = np.maximum(share * calls["stay_h"], _LEAST_STAY_H)
        calls["at_base_h"] *= share

    def _columns(self, rows: Table) -> Table:
        """Return what kernels may read of some firms, vehicles or calls."""
        sections = np.array([sector.section or "" for sector in self._settings.sectors.values()])
        return {name: rows[name] for name in ("employees", "stops", "start_h") if name in rows} | {
            "industry_group": _GROUPS[rows["group"]],
            "section": sections[rows["sector"]],
            "errand": np.full(len(rows["group"]), self.operation == ERRAND),
        }

    def _random(self, decision: str, keys: np.ndarray, day: int = 0) -> Any:
        return self._streams.for_kernel(f"service/{decision}", keys, day)


def _as_shifts(out: Table, calls: Table) -> Shifts:
    """Put each vehicle's base before and after its calls, and between two where it returns."""
    returns = calls["returns"]
    stops_of_shift = 2 + np.bincount(calls["vehicle"], 1 + returns, len(out["owner"])).astype(np.int64)
    site = np.repeat(out["base"], stops_of_shift)
    stops = {
        "site": site,
        "stop_h": np.zeros(len(site)),
        "load_kg": np.zeros(len(site)),
        "ends_tour": np.zeros(len(site), bool),
    }
    returns_before = np.cumsum(returns) - returns
    position = np.arange(len(returns)) + returns_before + 2 * calls["vehicle"] + 1
    stops["site"][position] = calls["site"]
    stops["stop_h"][position] = calls["stay_h"]
    stops["stop_h"][position[returns] + 1] = calls["at_base_h"][returns]
    stops["ends_tour"][position[returns] + 1] = True
    shifts = {name: out[name] for name in ("owner", "vehicle_type", "start_h", "expansion")}
    return Shifts(shifts | {"stops": stops_of_shift}, stops)
