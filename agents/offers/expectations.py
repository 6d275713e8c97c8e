"""What agents expect each truck operation to cost, and how realised tours change that."""

from collections.abc import Callable

import numpy as np

from agents.offers.costs import Costs, Estimate, Trip
from agents.state.columns import Table, take
from agents.state.population import Population
from scenarios.policies.rules import FOR_HIRE, OWN_ACCOUNT
from scenarios.settings import Settings
from scenarios.settings.logistics import OPERATIONS

_FACTOR_RANGE = (0.2, 5.0)  # so that one freak tour does not rule an operation out for good
_POOLED = ("hire_consolidated", "network")


def is_own(operation: str) -> bool:
    return operation.startswith("own_")


def use_of(operation: str) -> int:
    return OWN_ACCOUNT if is_own(operation) else FOR_HIRE


OWN_OPERATIONS = [k for k, name in enumerate(OPERATIONS) if is_own(name)]


class Expectations:
    """Two numbers for each agent and operation: the load that shares a shipment's truck, and the ratio of
    real cost to the formula's. Until an agent has seen a tour of its own, it goes by the market's.

    A shipper holds them for trucks that carry its goods alone, and a carrier for tours that it pools.
    Local and long-haul shipments are learnt apart, since a busy local round says nothing about who else has
    goods for a distant region. `shipments` have `shipper`, `weight_kg`, `distance_km`, `driving_h`,
    `origin_zone` and `destination_zone`.
    """

    def __init__(
        self, settings: Settings, population: Population, costs: Costs, learn: Callable[..., np.ndarray]
    ) -> None:
        self._settings, self._population, self._learn = settings, population, learn
        self._costs = costs
        # Each array is by operation, long haul or not, and owner.
        shape = len(OPERATIONS), 2, len(population.fleet)
        self._shared_kg, self._factor = np.zeros(shape), np.ones(shape)
        self._experienced = np.zeros(shape, bool)
        for k, (name, operation) in enumerate(settings.operations):
            self._shared_kg[k, : 2 if name in _POOLED else 1] = operation.first_tour.shared_kg

    def quote(self, name: str, shipments: Table) -> Estimate:
        """What each shipment is expected to cost by this operation today."""
        cell = OPERATIONS.index(name), self._long_haul(shipments), self._holder(name, shipments["shipper"])
        estimate = self._formula(name, shipments, self._shared_kg[cell])
        return estimate._replace(cost=estimate.cost * self._factor[cell])

    def learn(self, delivered: Table) -> None:
        """Update from delivered shipments, which also have `operation`, `cost` and `shared_kg`."""
        long_haul = self._long_haul(delivered)
        for k, far in np.ndindex(self._factor.shape[:2]):
            shipments = take(delivered, np.flatnonzero((delivered["operation"] == k) & (long_haul == far)))
            holder = self._holder(OPERATIONS[k], shipments["shipper"])
            if not holder.size:
                continue
            self._experienced[k, far, holder] = True
            shared_kg, newcomers = self._shared_kg[k, far], ~self._experienced[k, far]
            self._update(shared_kg, holder, newcomers, shipments["shared_kg"], np.ones(len(holder)))
            formula = self._formula(OPERATIONS[k], shipments, shared_kg[holder]).cost
            self._update(self._factor[k, far], holder, newcomers, shipments["cost"], formula + 1e-9)
        np.clip(self._factor, *_FACTOR_RANGE, out=self._factor)

    def _update(
        self, held: np.ndarray, holder: np.ndarray, newcomers: np.ndarray, top: np.ndarray, bottom: np.ndarray
    ) -> None:
        """Move toward the ratio of two sums: each holder's own, and the market's for newcomers."""
        rate = self._settings.carriers.learning_rate
        seen, which = np.unique(holder, return_inverse=True)
        held[seen] = self._learn(held[seen], np.bincount(which, top) / np.bincount(which, bottom), rate)
        market = np.full(newcomers.sum(), top.sum() / bottom.sum())
        held[newcomers] = self._learn(held[newcomers], market, rate)

    def _long_haul(self, shipments: Table) -> np.ndarray:
        return np.asarray(shipments["distance_km"] > self._settings.carriers.long_haul_km, np.int64)

    def _holder(self, name: str, shipper: np.ndarray) -> np.ndarray:
        population = self._population
        if name == "hire_consolidated":
            return np.asarray(population.shippers.carrier[shipper])
        if name == "network":
            return population.terminal(shipper, population.shippers.site[shipper])
        return population.owner(shipper)

    def _formula(self, name: str, shipments: Table, shared_kg: np.ndarray) -> Estimate:
        own = self._population.shippers.employees[shipments["shipper"]]
        zones = shipments["origin_zone"], shipments["destination_zone"]
        return self._costs.estimate(
            getattr(self._settings.operations, name),
            use_of(name),
            shipments["weight_kg"],
            shared_kg,
            Trip(shipments["distance_km"], shipments["driving_h"], zones),
            own if is_own(name) else self._settings.carriers.employees,
        )
