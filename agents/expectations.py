"""What agents expect each truck operation to cost, and how realised tours change that."""

import numpy as np

from agents.carrier import Carrier
from agents.columns import Table, take
from agents.costs import Costs, Estimate
from agents.population import Population
from scenarios.settings import OPERATIONS, Settings

_FACTOR_RANGE = (0.2, 5.0)  # so that one freak tour does not rule an operation out for good


def is_own(operation: str) -> bool:
    return operation.startswith("own_")


class Expectations:
    """Two numbers for each agent and operation: the load that shares a shipment's truck, and the ratio of real
    cost to the formula's. Until an agent has seen a tour of its own, it goes by the market's.

    A shipper holds them for trucks that carry its goods alone, and a carrier for tours that it consolidates.
    `shipments` here are tables of `shipper`, `weight_kg`, `distance_km` and `driving_h`.
    """

    def __init__(self, settings: Settings, population: Population, agent: type[Carrier]) -> None:
        self._settings, self._population, self._agent = settings, population, agent
        self._costs = Costs(settings)
        owners = len(population.fleet)
        first = [operation.first_tour.shared_kg for _, operation in settings.operations]
        self.shared_kg = np.tile(np.array(first, float), (owners, 1))
        self.factor = np.ones(self.shared_kg.shape)
        self._experienced = np.zeros(self.shared_kg.shape, bool)

    def quote(self, name: str, shipments: Table) -> Estimate:
        """What each shipment is expected to cost by this operation today."""
        holder, column = self._holder(name, shipments["shipper"]), OPERATIONS.index(name)
        estimate = self._formula(name, shipments, self.shared_kg[holder, column])
        return estimate._replace(cost=estimate.cost * self.factor[holder, column])

    def learn(self, delivered: Table) -> None:
        """Update from delivered shipments, which also have `operation`, `cost` and `shared_kg`."""
        for column, name in enumerate(OPERATIONS):
            shipments = take(delivered, np.flatnonzero(delivered["operation"] == column))
            holder = self._holder(name, shipments["shipper"])
            if not holder.size:
                continue
            self._experienced[holder, column] = True
            self._update(self.shared_kg, column, holder, shipments["shared_kg"], np.ones(len(holder)))
            formula = self._formula(name, shipments, self.shared_kg[holder, column]).cost
            self._update(self.factor, column, holder, shipments["cost"], np.maximum(formula, 1e-9))
        np.clip(self.factor, *_FACTOR_RANGE, out=self.factor)

    def _update(
        self, table: np.ndarray, column: int, holder: np.ndarray, top: np.ndarray, bottom: np.ndarray
    ) -> None:
        """Move expectations toward the ratio of two sums: each holder's own, and the market's for newcomers."""
        rate = self._settings.carriers.learning_rate
        seen, which = np.unique(holder, return_inverse=True)
        own = np.bincount(which, top) / np.bincount(which, bottom)
        table[seen, column] = self._agent.learn(table[seen, column], own, rate)
        new = np.flatnonzero(~self._experienced[:, column])
        table[new, column] = self._agent.learn(
            table[new, column], np.full(len(new), top.sum() / bottom.sum()), rate
        )

    def _holder(self, name: str, shipper: np.ndarray) -> np.ndarray:
        population = self._population
        if name == "hire_consolidated":
            return np.asarray(population.shippers.carrier[shipper])
        if name == "network":
            return population.terminal(shipper, population.shippers.site[shipper])
        return population.owner(shipper)

    def _formula(self, name: str, shipments: Table, shared_kg: np.ndarray) -> Estimate:
        own = self._population.shippers.employees[shipments["shipper"]]
        return self._costs.estimate(
            getattr(self._settings.operations, name),
            shipments["weight_kg"],
            shared_kg,
            (shipments["distance_km"], shipments["driving_h"]),
            own if is_own(name) else self._settings.carriers.employees,
        )
