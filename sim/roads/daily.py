"""The roads through a run: each morning's paths, and each evening's trucks by link."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from agents.state.columns import Table, stack, take
from agents.state.paths import TruckPaths
from agents.state.population import Population
from scenarios import Rules, Scenario
from scenarios.parsing.values import SATURDAY
from scenarios.policies.in_force import former_rules, rules_of_day
from scenarios.policies.roads import NewRoad, OnLinks, closed_links, gross_t
from scenarios.policies.rules import FOR_HIRE
from scenarios.region.roads.attributes import LIGHT_T
from scenarios.region.roads.cache import digest
from scenarios.region.roads.network import Network
from scenarios.region.roads.spec import RoadsSpec
from scenarios.settings.logistics import OWN_OPERATIONS
from scenarios.settings.modes import TRUCK
from sim.roads.choice import choose_paths
from sim.roads.congestion import link_speeds
from sim.roads.loading import EMITTED, load
from sim.roads.tables import RoadSums, RoadTables

# After so many working days under the same rules, the trucks' mean load so far is put into the speeds.
_FEEDBACK_DAYS = (1, 2, 4)


class Roads:
    """Does nothing for a scenario without roads.

    Attributes:
        sums: What the digest keeps of the last day.
    """

    def __init__(self, scenario: Scenario, population: Population, replication: int) -> None:
        self._scenario, self._settings, self._population = scenario, scenario.settings, population
        self._replication, self._days_loaded, self._stale, self._rules_key = replication, 0, True, ""
        self._paths: TruckPaths | None = None
        self._vehicles, self._watching = list(self._settings.vehicles.values()), False
        self._seen: list[np.ndarray] = []  # today's trucks as cars, by period and link
        self._driven: list[Table] = []
        self.sums: RoadSums | None = None
        if (network := scenario.roads) is not None and (spec := self._settings.roads) is not None:
            self._network: Network = network
            self._spec: RoadsSpec = spec
            self._tables = RoadTables(scenario, network)
            self._trucks = np.zeros((1 + max(len(spec.periods), 1), len(network)))  # as cars an hour

    def rules_of_day(self, day: int) -> Rules:
        """The day's rules with its paths, which the sites then measure on."""
        rules = rules_of_day(self._settings, self._scenario.zones, day)
        if self._scenario.roads is None:
            return rules
        self._feed_back()
        if (key := _what_paths_depend_on(rules)) != self._rules_key:
            self._rules_key, self._days_loaded, self._stale = key, 0, True
        if self._stale:
            self._speeds = self._speeds_under(rules)
            self._paths, self._stale = choose_paths(self._network, rules, self._speeds, self._paths), False
            usual = self._settings.vehicle_types(self._settings.operations.hire_charter_large)[0]
            self._population.sites.follow(self._paths, (FOR_HIRE, usual))
        congested = bool(self._network.volumes or self._network.cars)
        is_working_day = self._settings.calendar.behaves_as(day) < SATURDAY
        self._watching = congested and is_working_day and self._days_loaded < _FEEDBACK_DAYS[-1]
        rules.truck_paths = self._paths
        return rules

    def former_rules(self) -> Rules:
        """Those under which today's contracts were made, with the paths that trucks took then."""
        rules = former_rules(self._settings, self._scenario.zones)
        rules.truck_paths = self._paths
        if self._paths is not None and _what_paths_depend_on(rules) != self._rules_key:
            rules.truck_paths = choose_paths(self._network, rules, self._speeds_under(rules), self._paths)
        return rules

    def observe(self, tours: Table, legs: Table) -> None:
        """Some of the day's tours and their legs, as the accounts have them, to count toward the speeds."""
        if not self._watching or self._paths is None or not len(legs["km"]):
            return
        legs = take(legs, np.flatnonzero(tours["service"][legs["tour"]] < 0))
        tour, kinds = legs["tour"], len(self._settings.vehicles)
        legs |= {"vehicle_type": tours["vehicle_type"][tour], "expansion": tours["real_expansion"][tour]}
        legs["use"] = self._population.owners.use[tours["owner"][tour]]
        legs["slot"] = self._paths.slot_at(legs["depart_h"])
        group = self._paths.slots.period[legs["slot"]] * kinds + legs["vehicle_type"]
        loaded = load(self._paths, self._vehicles, legs, group, len(self._trucks) * kinds)
        cars = np.where(gross_t(self._settings) > LIGHT_T, self._spec.heavy_pce, 1)
        self._seen.append(np.kron(np.eye(len(self._trucks)), cars) @ loaded.on_links["trucks"])

    def note(self, legs: pd.DataFrame) -> None:
        """Some of the day's table `legs`, for `links_of`."""
        if self._paths is not None:
            self._driven.append(self._truck_legs(legs))
            self._operations = legs.operation.cat.categories

    def links_of(self, day: int) -> dict[str, pd.DataFrame]:
        """The table `links`, from the legs that were noted."""
        if (paths := self._paths) is None:
            return {}
        legs, self._driven = stack(self._driven), []
        legs["slot"] = paths.slot_at(legs.pop("depart_h"))
        keys = pd.DataFrame({name: legs.pop(name) for name in ("day", "operation")})
        keys = keys.assign(vehicle_type=legs["vehicle_type"], period=paths.slots.period[legs["slot"]])
        grouped = keys.groupby(list(keys))
        labels, group = grouped.size().index.to_frame(index=False), grouped.ngroup().to_numpy()
        labels["operation"] = self._operations[labels.operation]
        loaded = load(paths, self._vehicles, legs, group, len(labels))
        links, sums = self._tables.of_day(loaded, labels, group, legs, self._speeds)
        # The days that finish the run's orders are written with its last.
        self.sums = sums if self.sums is None or day <= self._settings.days else self.sums.plus(sums)
        links.insert(0, "replication", np.int16(self._replication))
        return {"links": links}

    def _truck_legs(self, rows: pd.DataFrame) -> Table:
        by_road = (rows["mode"] == TRUCK).to_numpy()

        def places(column: str, names: Sequence[str]) -> np.ndarray:
            coded = rows[column].cat
            return np.asarray(pd.Index(names).get_indexer(coded.categories)[coded.codes[by_road]])

        legs = {
            name: rows[name].to_numpy()[by_road] for name in ("day", "depart_h", "km", *EMITTED, "expansion")
        }
        hired = ~rows.operation.isin(OWN_OPERATIONS).to_numpy()[by_road]
        return legs | {
            **{end: places(end, self._scenario.zones.ids) for end in ("from_zone", "to_zone")},
            "vehicle_type": places("vehicle_type", list(self._settings.vehicles)),
            "operation": rows.operation.cat.codes.to_numpy()[by_road],
            "use": hired * FOR_HIRE,
        }

    def _speeds_under(self, rules: Rules) -> np.ndarray:
        return link_speeds(self._network, self._spec, closed_links(self._network, rules)[0], self._trucks)

    def _feed_back(self) -> None:
        """Take yesterday's trucks into the mean."""
        if self._seen:
            hours = np.array([np.inf, *(period.length_h for period in self._spec.periods.values())])
            self._days_loaded += 1
            self._trucks += (sum(self._seen) / hours[:, None] - self._trucks) / self._days_loaded
            self._seen, self._stale = [], self._days_loaded in _FEEDBACK_DAYS


def _what_paths_depend_on(rules: Rules) -> str:
    cordons = (np.asarray(part) for cordon in rules.cordons for part in cordon)
    arrays = digest(rules.fuel_price, rules.fuel_charge, rules.toll_per_km, rules.banned, *cordons)
    return arrays + repr([policy for kind in (OnLinks, NewRoad) for _, policy in rules.enacted(kind)])
