"""The parts of one replication, and its day."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from agents.carriers.ownership import Ownership
from agents.households.shopping import Shopping
from agents.offers.costs import Costs
from agents.offers.market import Market
from agents.roster import Roster
from agents.shippers.operations import OperationChoice
from agents.shippers.ordering import Ordering
from agents.shippers.receivers import Receivers
from agents.shippers.trial import Trial
from agents.state.columns import Table
from agents.state.population import OwnerKind
from agents.state.streams import Streams
from agents.synthesis import synthesise
from agents.synthesis.trade.suppliers import change_suppliers, cost_ratio
from scenarios import Scenario
from scenarios.policies.in_force import days_of_change
from sim.events.logistics import Logistics
from sim.events.world import World
from sim.results.tables import Tables
from sim.roads.daily import Roads
from sim.settling import Levels
from sim.shipping import Day, Segment, Shipping


class Simulation:
    """Make it, have its `roster` enrol the agents, and `start` it."""

    def __init__(self, model: Any, scenario: Scenario, replication: int, subclasses: Sequence[type]) -> None:
        settings = self._settings = scenario.settings
        self._scenario, self._replication = scenario, replication
        streams = self._streams = Streams(settings.seed, replication)
        population = self.population = synthesise(scenario, streams)
        self.roads = Roads(scenario, population, replication)
        self._costs = Costs(scenario, self.roads.rules_of_day(settings.first_day))
        self._former = Costs(scenario, self.roads.former_rules())
        self._market, self._receivers = (
            Market(scenario, population, self._costs, streams),
            Receivers(population, streams),
        )
        self.roster = Roster(model, scenario, population, streams, subclasses)
        self.ordering = Ordering(scenario, population, self._market, streams, self.roster.shippers)

    def start(self) -> None:
        """Stocks, suppliers and fleets as they would be on the first morning."""
        scenario, population, market, streams = self._scenario, self.population, self._market, self._streams
        self._shopping = Shopping(scenario, population, streams, self.roster.households)
        self._choice = OperationChoice(
            scenario, population, self.ordering, market, streams, self.roster.shippers
        )
        self.ownership = Ownership(
            population, self._costs, self._former, market.expectations, streams, self.roster.owners
        )
        wanted, hours = self._try_out()
        by_use = np.array([hours[population.owners.use == use].sum(axis=0) for use in range(2)])
        if change_suppliers(
            scenario, population, cost_ratio(scenario, self._costs, self._former, by_use), streams
        ):
            wanted, hours = self._try_out()
        self.ownership.start(hours + self._trial.parcel_hours(self._shopping.typical_parcels()), wanted)

        world = World(population, self._costs, self.ownership, self._receivers)
        self.shipping = Shipping(
            population, market, self._receivers, Logistics(world, population, market, streams)
        )
        self.shipping.on_legs = self.roads.observe
        self.tables = Tables(
            scenario, population, market, self.ownership, self.ordering.modes, self._replication
        )
        self._receivers.begin_day(self._costs.rules)

    def play(
        self,
        day: int,
        step_agents: Callable[[], None],
        segments: np.ndarray | None = None,
        cut_short: bool = False,
    ) -> tuple[Day, Table | None]:
        """One day, with new orders in all `segments` or those given. Returns what ended, and the shopping."""
        segments = np.ones(len(Segment), bool) if segments is None else segments
        parcels, freight = segments[Segment.PARCELS], segments[Segment.NETWORK :].any()
        rules, shipping, shopping = self.roads.rules_of_day(day), self.shipping, None
        for affected in (self._costs, self._market, self._receivers):
            affected.begin_day(rules)
        if freight and self._is_review_day(day):
            self.ownership.reprice()
            self.ownership.review(self._trial.worth_owning())
        shipping.begin_day(day)
        step_agents()

        if freight or parcels:
            shopping = self._shopping.play(day, rules.online_growth)
            if parcels:
                shipping.send_parcels(shopping.parcels)
            if freight:
                orders = self.ordering.place_orders(day, shopping.footfall)
                orders = self._choice.choose(orders, self.ownership.owned > 0, self._settings.shippers.habit)
                shipping.send_freight(orders, segments)
        ended = shipping.play(cut_short)

        self._market.expectations.learn(self.roster.learn)
        self.ownership.adapt(ended.truck_tours(), ended.usage)
        self.tables.observe(ended)
        return ended, None if shopping is None else shopping.by_zone

    def close(self, shippers: list[int], carriers: list[int], households: list[int]) -> None:
        """Take out agents, by their rows. A general carrier's clients go to the nearest that is left."""
        population, closed = self.population, self.ownership.closed
        population.gone_households += households
        for row in shippers:
            self.ordering.close(row)
            closed[population.first_shipper + row] = True
        closed[carriers] = True
        for row in carriers:
            owners, clients = population.owners, population.shippers.carrier == row
            others = np.flatnonzero((owners.kind == OwnerKind.GENERAL) & ~closed)
            km = population.sites.trips(owners.site[[row] * len(others)], owners.site[others])[0]
            if owners.kind[row] != OwnerKind.GENERAL or not np.isfinite(km).any():
                raise ValueError(
                    f"carrier {owners.id[row]} was removed, but nobody can take over its work; "
                    "only a general carrier can go, while a road leads to another"
                )
            population.shippers.carrier[clients] = others[km.argmin()]

    def levels(self) -> Levels:
        return Levels(
            float(self.ownership.owned.sum()), self._trial.expected_cost(), self.shipping.in_progress()
        )

    def tables_of(self, day: int, ended: Day, shopping: Table | None) -> dict[str, pd.DataFrame]:
        tables = self.tables.of_day(day, ended, shopping)
        return tables | self.roads.links_of(day, tables["legs"])

    def blank_day(self) -> tuple[Day, Table]:
        return self.shipping.nothing(), self._shopping.nothing()

    def _try_out(self) -> tuple[np.ndarray, np.ndarray]:
        """Fill the customers' stocks. Returns the trucks that shippers want, and everyone's expected
        hours."""
        self._market.expectations.choose_from[:] = self.ownership.first_choice
        last_orders = self.ordering.start_in_steady_state()
        self._trial = Trial(self.population, self._market, self._choice, self.ownership, last_orders)
        wanted = self._trial.worth_owning()
        return wanted, self._trial.hours(wanted)

    def _is_review_day(self, day: int) -> bool:
        """None falls after the run's last day, when only the work in hand is finished."""
        first_day, *changes = days_of_change(self._settings)
        weekly = first_day < day <= self._settings.days and (day - 1) % self._settings.fleets.review_days == 0
        return weekly or day in changes
