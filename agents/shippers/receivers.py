"""When receivers take deliveries, as policies restrict or move their hours."""

from typing import NamedTuple

import numpy as np

from agents.state.columns import groups
from agents.state.population import Population
from agents.state.sites import timetable_number
from agents.state.streams import Streams, subkeys, text_keys
from scenarios import Rules
from scenarios.policies.regulations import DeliveryHours, OffHourDelivery

_LEAST_OPEN_H = 1.0  # a receiver left with less opens for the permitted hours instead


class OpeningHours(NamedTuple):
    """`open_h` and `close_h` are by timetable, and each site has one of these few."""

    timetable: np.ndarray
    open_h: np.ndarray
    close_h: np.ndarray


class Receivers:
    """Attributes are today's: the opening `hours`, and by site the `incentive` for a delivery, if any."""

    def __init__(self, population: Population, streams: Streams) -> None:
        self._population, self._streams = population, streams

    def begin_day(self, rules: Rules) -> None:
        sites = self._population.sites
        self._of_site, self._timetables = sites.hours, list(sites.timetables)
        self.incentive = np.zeros(0, np.float32)
        moves, limits = rules.enacted(OffHourDelivery), rules.enacted(DeliveryHours)
        if moves or limits:
            self._of_site, self.incentive = sites.hours.copy(), np.zeros(len(sites.zone), np.float32)
            receivers = np.unique(self._population.customers.site)
            for inside, move in moves:
                self._move_to_off_hours(receivers[inside[sites.zone[receivers]]], move)
            for inside, limit in limits:
                self._restrict(receivers[inside[sites.zone[receivers]]], *limit.hours)
        self.hours = OpeningHours(self._of_site, *np.array(self._timetables, float).reshape(-1, 2).T.copy())

    def _move_to_off_hours(self, receivers: np.ndarray, policy: OffHourDelivery) -> None:
        reluctance = self._streams.uniform("off hours", subkeys(text_keys(["receiver"]), receivers))
        moves = receivers[reluctance * policy.most_cost < policy.incentive]
        self._of_site[moves] = timetable_number(self._timetables, *policy.hours)
        self.incentive[moves] = policy.incentive

    def _restrict(self, receivers: np.ndarray, first_h: float, last_h: float) -> None:
        for timetable, rows in groups(self._of_site[receivers].astype(np.int32)):
            open_h, close_h = self._timetables[timetable]
            from_h, until_h = max(open_h, first_h), min(close_h, last_h)
            hours = (from_h, until_h) if until_h - from_h >= _LEAST_OPEN_H else (first_h, last_h)
            self._of_site[receivers[rows]] = timetable_number(self._timetables, *hours)
