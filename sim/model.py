"""The Mesa model and its day."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import TypeVar

import mesa
import numpy as np
import pandas as pd
from mesa.agent import AgentSet

from agents import Carrier, Household, Shipper
from agents.carriers.ownership import Ownership
from agents.households.shopping import Shopping
from agents.offers.costs import Costs
from agents.offers.expectations import Expectations
from agents.offers.facilities import Facilities
from agents.shippers.operations import OperationChoice
from agents.shippers.ordering import Ordering
from agents.state.columns import Table
from agents.state.streams import Streams
from agents.synthesis import synthesise
from scenarios import Scenario
from scenarios.policies.in_force import days_of_change
from sim.memory import collector_paused
from sim.results.tables import Tables
from sim.roads.daily import Roads
from sim.settling import Settling
from sim.shipping import Day, Shipping

A = TypeVar("A")


class FreightModel(mesa.Model):
    """One replication of a scenario. Each `step` is a day; `sim.run` does the stepping and keeps the results.

    The warm-up is played when the model is made.

    Args:
        scenario: From `scenarios.load`.
        replication: Counted from 1. Each has its own population and random numbers.
        agents: Subclasses of `Shipper`, `Carrier` or `Household` to use in their place.

    Attributes:
        inputs: The scenario.
        day: Days simulated so far. `running` turns false after the scenario's last.
        shippers, carriers: Mesa agent sets.
        today: The rows that the last step added to each result table, as DataFrames by table name.
        notes: Warnings about this replication.
    """

    def __init__(self, scenario: Scenario, *, replication: int = 1, agents: Sequence[type] = ()) -> None:
        settings = scenario.settings
        super().__init__(rng=settings.seed)
        if strangers := [kind for kind in agents if not issubclass(kind, Shipper | Carrier | Household)]:
            raise TypeError(f"{strangers[0].__name__} is not a subclass of Shipper, Carrier or Household")
        shipper, carrier = _stand_in(Shipper, agents), _stand_in(Carrier, agents)
        self.inputs, self.day = scenario, 0
        self.running: bool = True
        self.today: dict[str, pd.DataFrame] = {}
        self.notes: list[str] = []

        streams, first_day = Streams(settings.seed, replication), 1 - settings.warmup_days
        population = self._population = synthesise(scenario, streams)
        self._facilities = Facilities(scenario, population, streams)
        self._household_type = _stand_in(Household, agents)
        self._households: dict[int, Household] = {}
        self._roads = Roads(scenario, population, replication)
        costs = self._costs = Costs(scenario, self._roads.rules_of_day(first_day))
        self._expectations = Expectations(settings, population, costs, carrier.learn)
        self._shopping = Shopping(scenario, population, streams, self._household_type)
        self._ordering = Ordering(scenario, population, costs, streams, shipper)
        self._choice = OperationChoice(
            scenario, population, self._ordering, self._expectations, streams, shipper
        )
        self._fleets = Ownership(settings, population, costs, self._choice.choose, streams)
        self._fleets.start(self._ordering.start_in_steady_state(), self._shopping.orders_a_day())
        self._settling = Settling(settings, self._fleets.levels)
        self._tables = Tables(scenario, population, costs, self._ordering.modes, replication)

        carriers, shippers = len(population.carriers.site), len(population.shippers.site)
        self.carriers = AgentSet([carrier(self, k, k + 1) for k in range(carriers)], random=self.random)
        self.shippers = AgentSet(
            [shipper(self, k, carriers + k + 1) for k in range(shippers)], random=self.random
        )
        # What the agents learn and buy in the warm-up stays. Its shipments do not.
        new_shipping = partial(Shipping, settings, population, costs, self._fleets, self._facilities)
        self._shipping = new_shipping(first_day)
        for day in range(first_day, 1):
            with collector_paused():
                self._play(day)
        self._shipping = new_shipping(first_day=1)

    def step(self) -> None:
        """One day."""
        settings = self.inputs.settings
        if not self.running:
            raise RuntimeError(f"the scenario's {self.day} days are over; load it with more days")
        self.day, self.today = self.day + 1, {}
        self.running = self.day < settings.days
        with collector_paused():
            self.today = self._tables.of_day(self.day, *self._play(self.day))
            self.today |= self._roads.end_day(self.day, self.today)

    def _play(self, day: int) -> tuple[Day, Table]:
        settings, shipping = self.inputs.settings, self._shipping
        rules = self._roads.rules_of_day(day)
        for affected in (self._costs, self._facilities, shipping):
            affected.begin_day(rules)
        if self._is_review_day(day):
            self._fleets.review()
        self._settling.begin_day(day)

        shopping = self._shopping.play(day, rules.online_growth)
        shipping.send_parcels(shopping.parcels)
        orders = self._ordering.place_orders(day, shopping.footfall)
        shipping.send_freight(self._choice.choose(orders, self._fleets.owned > 0, settings.shippers.habit))
        ended = shipping.play(last=day == settings.days)

        self._expectations.learn(ended.delivered_by_truck())
        self._fleets.adapt(ended.truck_tours(), ended.in_use, ended.missed_days)
        self.notes += self._settling.end_day(day)
        return ended, shopping.by_zone

    def _is_review_day(self, day: int) -> bool:
        settings = self.inputs.settings
        first_day, *changes = days_of_change(settings)
        return day in changes or (day > first_day and (day - 1) % settings.fleets.review_days == 0)

    def households(self, zone: str | None = None) -> AgentSet:
        """The simulated households of a zone, or all. They become Mesa agents only when asked for here."""
        population = self._population
        rows = np.arange(len(population.households.site))
        if zone is not None:
            rows = rows[population.sites.zone[population.households.site] == self.inputs.zones.index(zone)]
        for row in rows.tolist():
            if row not in self._households:
                self._households[row] = self._household_type(self, row, len(population.fleet) + row + 1)
        return AgentSet([self._households[row] for row in rows.tolist()], random=self.random)


def _stand_in(base: type[A], agents: Iterable[type]) -> type[A]:
    return next((kind for kind in agents if issubclass(kind, base)), base)
