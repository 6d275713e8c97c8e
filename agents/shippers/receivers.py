"""When receivers take deliveries, as policies restrict or move their hours."""

import numpy as np

from agents.state.population import Population
from agents.state.streams import Streams, subkeys, text_keys
from scenarios import Rules
from scenarios.policies.regulations import DeliveryHours, OffHourDelivery

_LEAST_OPEN_H = 1.0  # a receiver left with less opens for the permitted hours instead


class Receivers:
    """Attributes are today's, by site: `open_h`, `close_h`, and the `incentive` for a delivery, if any."""

    def __init__(self, population: Population, streams: Streams) -> None:
        self._population, self._streams = population, streams

    def begin_day(self, rules: Rules) -> None:
        sites = self._population.sites
        self.open_h, self.close_h, self.incentive = sites.open_h, sites.close_h, np.zeros(0, np.float32)
        moves, limits = rules.enacted(OffHourDelivery), rules.enacted(DeliveryHours)
        if not moves and not limits:
            return
        self.open_h, self.close_h = sites.open_h.copy(), sites.close_h.copy()
        self.incentive = np.zeros(len(sites.zone), np.float32)
        receivers = np.unique(self._population.customers.site)
        for inside, move in moves:
            self._move_to_off_hours(receivers[inside[sites.zone[receivers]]], move)
        for inside, limit in limits:
            self._restrict(receivers[inside[sites.zone[receivers]]], *limit.hours)

    def _move_to_off_hours(self, receivers: np.ndarray, policy: OffHourDelivery) -> None:
        reluctance = self._streams.uniform("off hours", subkeys(text_keys(["receiver"]), receivers))
        moves = receivers[reluctance * policy.most_cost < policy.incentive]
        self.open_h[moves], self.close_h[moves] = policy.hours
        self.incentive[moves] = policy.incentive

    def _restrict(self, receivers: np.ndarray, first_h: float, last_h: float) -> None:
        from_h, until_h = (
            np.maximum(self.open_h[receivers], first_h),
            np.minimum(self.close_h[receivers], last_h),
        )
        enough = until_h - from_h >= _LEAST_OPEN_H
        self.open_h[receivers] = np.where(enough, from_h, first_h)
        self.close_h[receivers] = np.where(enough, until_h, last_h)
