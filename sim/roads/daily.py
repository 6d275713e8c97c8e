"""The roads through a run: each morning's paths, and each evening's trucks by link."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from agents.offers.tariff import RoadCharges
from agents.state.columns import Table, stack, take
from agents.state.paths import PathLayer, TruckPaths
from agents.state.sites import Sites
from scenarios import Rules, Scenario
from scenarios.parsing.values import SATURDAY
from scenarios.policies.roads import NewRoad, RoadClosure, closed_links, sizes_of
from scenarios.policies.rules import FOR_HIRE
from scenarios.region.roads.cache import digest
from scenarios.region.roads.network import Network
from scenarios.region.roads.spec import RoadsSpec
from scenarios.settings.exhaust.factors import EmissionFactors
from scenarios.settings.pollutants import EMITTED
from sim.roads.choice import choose_paths
from sim.roads.congestion import link_speeds
from sim.roads.driver_paths import RouteChoice
from sim.roads.link_rates import CurveShapes, FleetCurves
from sim.roads.loading import count_trucks, load
from sim.roads.tables import RoadSums, RoadTables

# After so many working days under the same rules, the trucks' mean load so far is put into the speeds.
_FEEDBACK_DAYS = (1, 2, 4)
_OF_TOURS = ("day", "stage_type", "vehicle_type", "emission_stage", "expansion")
_OF_LEGS = ("from_zone", "to_zone", "layer", "km", "depart_h", "arrive_h", *EMITTED)


class Roads:
    """Keeps the paths and speeds of a road network up to date. It does nothing for a scenario without one.

    Attributes:
        layers: The layers of paths that a tour in hand may have recorded, by number.
        sums: What the digest keeps of the last day.
    """

    def __init__(self, scenario: Scenario, sites: Sites, replication: int) -> None:
        self.layers: dict[int, PathLayer] = {}
        self.sums: RoadSums | None = None
        self._settings = scenario.settings
        self._sites = sites
        self._replication = replication
        self._has_network = scenario.roads is not None
        self._paths: TruckPaths | None = None
        self._first_layer_of_day: dict[int, int] = {}
        self._chosen_under: tuple[str, RoadCharges] | None = None
        self._counted_legs: list[Table] = []  # today's, for the table of links

        # The trucks' own part in congestion.
        self._days_loaded = 0
        self._speeds_are_stale = True
        self._is_watching = False
        self._trucks_today: list[np.ndarray] = []  # as cars, by period and link
        if scenario.roads is not None and scenario.settings.roads is not None:
            self._network: Network = scenario.roads
            self._spec: RoadsSpec = scenario.settings.roads
            self._choice = RouteChoice(scenario)
            self._curves = CurveShapes(EmissionFactors(scenario.settings), self._network)
            self._tables = RoadTables(scenario, self._network)
            periods = 1 + max(len(self._spec.periods), 1)
            self._mean_trucks = np.zeros((periods, len(self._network)))  # as cars an hour

    def begin_day(self, rules: Rules, charges: RoadCharges) -> TruckPaths | None:
        """Bring the paths up to date with a day's rules, and have the sites measure on them. Returns them."""
        if not self._has_network:
            return None
        self._feed_back()
        if (chosen_under := (_key_of(rules), charges)) != self._chosen_under:
            self._chosen_under = chosen_under
            self._days_loaded = 0
            self._speeds_are_stale = True
        if self._speeds_are_stale or self._paths is None:
            self._speeds_are_stale = False
            self._speeds = self._speeds_under(rules)
            self._paths = choose_paths(self._choice, rules, charges, self._speeds, self._paths)
            self._paths.first_layer = max(self.layers, default=-1) + 1
            self.layers.update(enumerate(self._paths.layers, self._paths.first_layer))
            usual_type = self._settings.vehicle_types(self._settings.operations.hire_charter_large)[0]
            self._sites.follow(self._paths, (FOR_HIRE, usual_type))
        self._first_layer_of_day[rules.day] = self._paths.first_layer
        is_congested = bool(self._network.volumes or self._network.cars)
        is_working_day = self._settings.calendar.behaves_as(rules.day) < SATURDAY
        is_whole_day = rules.day <= self._settings.days  # after the last, only some of the trucks drive
        is_learning = self._days_loaded < _FEEDBACK_DAYS[-1]
        self._is_watching = is_congested and is_working_day and is_whole_day and is_learning
        return self._paths

    def paths_under(self, rules: Rules, charges: RoadCharges) -> TruckPaths | None:
        """Return the paths that trucks would take under other rules than today's. Nothing changes."""
        if not self._has_network or (_key_of(rules), charges) == self._chosen_under:
            return self._paths
        return choose_paths(self._choice, rules, charges, self._speeds_under(rules), self._paths)

    def forget_before(self, day: int) -> None:
        """Drop the paths that no leg from this day on can have taken."""
        first_needed = self._first_layer_of_day.get(day, 0)
        for number in [number for number in self.layers if number < first_needed]:
            del self.layers[number]

    def observe(self, tours: Table, legs: Table) -> None:
        """Take note of some of the day's tours and their legs, as the accounts have them."""
        if self._paths is None:
            return
        by_road = np.flatnonzero(tours["service"][legs["tour"]] < 0)
        tour = legs["tour"][by_road]
        driven = {name: legs[name][by_road] for name in _OF_LEGS}
        driven |= {name: tours[name][tour] for name in _OF_TOURS}
        slots = self._paths.slots
        driven["period"] = slots.period[slots.at(legs["depart_h"][by_road])].astype(np.int8)
        counted = np.flatnonzero(driven["expansion"] > 0)
        if len(counted) or not self._counted_legs:
            self._counted_legs.append(take(driven, counted))
        if self._is_watching and len(tour):
            self._trucks_today.append(self._as_cars(driven | {"expansion": tours["real_expansion"][tour]}))

    def links_of(self, day: int, operations: Sequence[str]) -> dict[str, pd.DataFrame]:
        """Return the table `links`, of the counted legs that were seen since it was last asked for.

        `operations` gives the operation of each stage type.
        """
        if self._paths is None:
            return {}
        legs = stack(self._counted_legs)
        self._counted_legs = []
        keys = pd.DataFrame({name: legs[name] for name in ("day", "stage_type", "vehicle_type", "period")})
        grouped = keys.groupby(list(keys))
        legs["group"] = grouped.ngroup().to_numpy()
        labels = grouped.size().index.to_frame(index=False)
        labels["operation"] = np.array(operations, object)[labels.stage_type]
        loaded = load(self._network, self.layers, FleetCurves(self._curves, legs), legs, len(labels))
        links, sums = self._tables.of_day(loaded, labels, legs["group"], legs, self._speeds)
        # The days that finish the run's orders are written with its last.
        self.sums = sums if self.sums is None or day <= self._settings.days else self.sums.plus(sums)
        links.insert(0, "replication", np.int16(self._replication))
        return {"links": links}

    def _as_cars(self, legs: Table) -> np.ndarray:
        """Return how many cars these legs' trucks count as, by period and link."""
        periods = len(self._mean_trucks)
        types = len(self._settings.vehicles)
        group = legs["period"].astype(np.int64) * types + legs["vehicle_type"]
        trucks = count_trucks(self._network, self.layers, legs | {"group": group}, periods * types)
        cars = [self._spec.heavy_pce if size.is_heavy else 1 for size in sizes_of(self._settings)]
        return np.asarray(np.kron(np.eye(periods), cars) @ trucks)

    def _speeds_under(self, rules: Rules) -> np.ndarray:
        closed_to_cars = closed_links(self._network, rules)[0]
        return link_speeds(self._network, self._spec, closed_to_cars, self._mean_trucks)

    def _feed_back(self) -> None:
        """Take yesterday's trucks into the mean."""
        if not self._trucks_today:
            return
        hours = np.array([np.inf, *(period.length_h for period in self._spec.periods.values())])
        cars_an_hour = sum(self._trucks_today) / hours[:, None]
        self._trucks_today = []
        self._days_loaded += 1
        self._mean_trucks += (cars_an_hour - self._mean_trucks) / self._days_loaded
        self._speeds_are_stale = self._days_loaded in _FEEDBACK_DAYS


def _key_of(rules: Rules) -> str:
    """Return a text that stands for all that paths depend on, but for the charges on roads."""
    changes_to_roads = [policy for kind in (RoadClosure, NewRoad) for _, policy in rules.enacted(kind)]
    polygons = [
        (vehicles, [area.polygon.wkb for area in areas]) for vehicles, areas in rules.polygon_bans.items()
    ]
    clean_air = [
        (digest(terms.per_day, terms.area.zone_shares), str(terms.area.polygon), terms.exempt_roads)
        for terms in rules.clean_air_zones
    ]
    prices_and_bans = digest(rules.fuel_price, rules.fuel_charge, rules.banned)
    return prices_and_bans + repr([changes_to_roads, polygons, clean_air])
