"""The Mesa model and its day."""

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import TypeVar

import mesa
import numpy as np
import pandas as pd
from mesa.agent import AgentSet

from agents import Carrier, Household, Shipper
from agents.columns import Table, take
from agents.costs import Costs
from agents.expectations import Expectations
from agents.operations import OperationChoice
from agents.ordering import NONE, Ordering
from agents.shopping import Shopping
from agents.streams import Streams
from agents.synthesis import synthesise
from agents.synthesis.fleets import size_fleets
from scenarios import Scenario
from sim.accounts import settle
from sim.events.logistics import Logistics
from sim.ledger import REASONS, STATES, Ledger
from sim.results.tables import Tables

A = TypeVar("A")


class FreightModel(mesa.Model):
    """One replication of a scenario. Each `step` is a day; `sim.run` does the stepping and keeps the results.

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

        streams = Streams(settings.seed, replication)
        population = self._population = synthesise(scenario, streams)
        self._household_type = _stand_in(Household, agents)
        self._households: dict[int, Household] = {}
        costs = Costs(settings)
        self._expectations = Expectations(settings, population, costs, carrier)
        self._shopping = Shopping(scenario, population, streams, self._household_type)
        self._ordering = Ordering(scenario, population, costs, streams, shipper)
        self._choice = OperationChoice(
            scenario, population, self._ordering, self._expectations, streams, shipper
        )
        last_orders = self._ordering.start_in_steady_state()
        size_fleets(settings, population, self._choice, last_orders, self._shopping.orders_a_day())
        self._logistics = Logistics(settings, population)
        self._ledger = Ledger()
        self._tables = Tables(scenario, population, self._ordering.modes, replication)

        carriers, shippers = len(population.carriers.site), len(population.shippers.site)
        self.carriers = AgentSet([carrier(self, k, k + 1) for k in range(carriers)], random=self.random)
        self.shippers = AgentSet(
            [shipper(self, k, carriers + k + 1) for k in range(shippers)], random=self.random
        )

    def step(self) -> None:
        """One day."""
        if not self.running:
            raise RuntimeError(f"the scenario's {self.day} days are over; load it with more days")
        self.day += 1
        shopping = self._shopping.play(self.day)
        self._send_parcels(shopping.parcels)
        orders = self._ordering.place_orders(self.day, shopping.footfall)
        orders = self._choice.choose(orders, self._population.fleet > 0, self.inputs.settings.shippers.habit)
        self._send_freight(orders)

        self.running = self.day < self.inputs.settings.days
        driven = self._logistics.play(until_h=24 * self.day)
        driven += [] if self.running else self._logistics.under_way
        accounts = settle(self.inputs.settings, self._population, driven, 24 * self.day)
        self._ledger.post(accounts.rides)
        closed = self._close_shipments()
        self._expectations.learn(take(closed, np.flatnonzero(closed["status"] == STATES.index("delivered"))))
        self.today = self._tables.of_day(self.day, closed, accounts, shopping.by_zone)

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

    def _send_parcels(self, parcels: Table) -> None:
        """The day's online orders lie packed at midnight at the terminal nearest the household."""
        population = self._population
        door = population.households.site[parcels["household"]]
        terminal = population.network.terminal_of_zone[population.sites.zone[door]]
        origin = population.network.parcel_source[terminal]
        km, _ = population.sites.trips(origin, door)
        parcels = parcels | {
            "origin": origin,
            "ready_h": np.full(len(door), 24.0 * (self.day - 1)),
            "distance_km": np.where(terminal >= 0, km, np.nan),
            "reason": np.where(terminal >= 0, 0, REASONS.index("no_road")),
        }
        self._logistics.send_parcels(self._enter(parcels, origin, door))

    def _send_freight(self, orders: Table) -> None:
        population = self._population
        stranded = (orders["operation"] == NONE) & (orders["line"] == NONE)
        reasons = [REASONS.index("no_mode"), REASONS.index("no_operation")]
        orders = orders | {
            "commodity": population.shippers.commodity[orders["shipper"]],
            "reason": np.select([orders["mode"] == NONE, stranded], reasons, 0),
        }
        origin, door = (
            population.shippers.site[orders["shipper"]],
            population.customers.site[orders["customer"]],
        )
        self._logistics.send_freight(self._enter(orders, origin, door))

    def _enter(self, shipments: Table, origin: np.ndarray, door: np.ndarray) -> Table:
        """Book shipments in the ledger, and return those that can be served, with their ids."""
        zone = self._population.sites.zone
        where = {"day": np.array(self.day), "origin_zone": zone[origin], "destination_zone": zone[door]}
        shipments = shipments | {"shipment_id": self._ledger.enter(shipments | where)}
        return take(shipments, np.flatnonzero(shipments["reason"] == 0))

    def _close_shipments(self) -> Table:
        standing = self._logistics.standing_loads()
        if not self.running:
            return self._ledger.close_all(standing)
        aboard = (ride.load for tour in self._logistics.under_way for ride in tour.rides)
        return self._ledger.close(load.shipment for load in chain(standing, aboard))


def _stand_in(base: type[A], agents: Iterable[type]) -> type[A]:
    return next((kind for kind in agents if issubclass(kind, base)), base)
