"""How many vehicles each owner has: bought for missed work, sold when idle, and reviewed now and then."""

from collections.abc import Callable, Mapping
from math import ceil

import numpy as np

from agents.carriers.first_fleets import first_fleets, types_on_offer
from agents.carriers.technology import Technology
from agents.offers.costs import Costs
from agents.offers.expectations import OWN_OPERATIONS
from agents.state.columns import CHUNK, Table, stack, take
from agents.state.population import Population
from agents.state.streams import Streams, subkeys, text_keys
from scenarios.settings import Settings


class Ownership:
    """Arrays are by owner and vehicle type.

    Attributes:
        owned: The population's table of vehicles.
        needed: Whether the type has, since the last review, gone where another is banned.
    """

    def __init__(
        self,
        settings: Settings,
        population: Population,
        costs: Costs,
        choose: Callable[[Table, np.ndarray, float], Table],
        streams: Streams,
    ) -> None:
        self._settings, self._population, self._costs, self._choose = settings, population, costs, choose
        self.owned, self.needed = population.fleet, np.zeros(population.fleet.shape, bool)
        carriers = subkeys(text_keys(["carrier"]), np.arange(len(population.carriers.site)))
        keys = np.concatenate([carriers, population.shippers.key])
        patience, taste = (
            1 + settings.fleets.taste_spread * (2 * streams.uniform(trait, keys) - 1)
            for trait in ("patience", "taste in vehicles")
        )
        self._patience_days = settings.fleets.idle_days * patience[:, None]
        self._technology = Technology(settings, population, costs, taste)
        self._on_offer = types_on_offer(settings, population)
        self._idle_days, self._least_spare = np.zeros(self.owned.shape), np.zeros_like(self.owned)

    def start(self, last_orders: Table, parcels: np.ndarray) -> None:
        """Size the fleets from each customer's last order, and each household's `parcels` a day."""
        # The lots are drawn in proportion to their size, which makes this an unbiased count.
        per_day = self._population.customers.flow_kg_day[last_orders["customer"]] / last_orders["weight_kg"]
        self._trial = last_orders | {"per_day": per_day}
        wanted = self._worth_owning()
        orders = self._trial | self._trial_choices(wanted, self._settings.shippers.habit)
        self.owned[:] = first_fleets(self._settings, self._population, orders, parcels)
        self.owned[len(self._population.carriers.site) :] *= wanted[len(self._population.carriers.site) :]
        self.needed[:] = (self.owned > 0) & self._technology.replaces_another
        self._keep(wanted)

    def review(self) -> None:
        """Shippers weigh up having trucks of their own, and everyone which kind of truck is cheapest."""
        self._keep(self._worth_owning())
        self.needed[:] = False

    def levels(self) -> dict[str, float]:
        """Figures that stop moving once the agents have settled."""
        rows = np.arange(len(self._trial["key"]))
        basket = take(self._trial, rows[:: 1 + len(rows) // CHUNK])
        chosen = self._choose(basket, self.owned > 0, self._settings.shippers.habit)
        cost = np.nansum(chosen["expected_cost"] * basket["per_day"])
        return {"Fleets": float(self.owned.sum()), "Expected costs": float(cost)}

    def best_of(self, owner: int, types: list[int]) -> int:
        """Of types listed smallest first, the cheapest of the smallest size."""
        return self._technology.best_of(owner, types)

    def buy(self, owner: int, vehicle_type: int, count: int = 1) -> None:
        self.owned[owner, vehicle_type] += count
        self._idle_days[owner, vehicle_type] = 0

    def adapt(self, tours: Table, in_use: np.ndarray, missed_days: Mapping[tuple[int, int], float]) -> None:
        """End a day on which `tours` ended, so many vehicles were `in_use`, and some work was missed.

        Vehicles go once they have stood spare for so long that keeping them has cost as much as selling and
        buying again would: `idle_days` of their untaxed fixed cost. So a tax makes owners sell sooner.
        """
        self._technology.observe(tours)
        spare, untaxed = (
            np.maximum(self.owned - np.maximum(in_use, self._floor), 0),
            self._costs.untaxed_per_day,
        )
        self._least_spare = np.where(self._idle_days > 0, np.minimum(self._least_spare, spare), spare)
        self._idle_days = np.where(spare > 0, self._idle_days + self._relative_cost(untaxed), 0)
        sold = self._idle_days >= self._patience_days
        self.owned[sold] -= self._least_spare[sold]
        self._idle_days[sold] = 0
        for (owner, vehicle_type), days in missed_days.items():
            self.buy(owner, vehicle_type, ceil(self._settings.fleets.growth * days))

    def _keep(self, wanted: np.ndarray) -> None:
        """Have one of each size that is wanted or on offer, and change every vehicle that no ban calls for
        to the cheapest type of its size."""
        best = self._technology.cheapest()
        self._floor = np.zeros(self.owned.shape, bool)
        owner, kept = np.nonzero(wanted | self._on_offer)
        self._floor[owner, np.where(self._technology.replaces_another[kept], kept, best[owner, kept])] = True
        owner, old = np.nonzero((self.owned > 0) & ~self.needed & (best != np.arange(best.shape[1])))
        moved = self.owned[owner, old]
        self.owned[owner, old] = 0
        np.add.at(self.owned, (owner, best[owner, old]), moved)
        np.maximum(self.owned, self._floor, out=self.owned)

    def _worth_owning(self) -> np.ndarray:
        """The types that a shipper's standing tastes would put to use often enough to pay for them."""
        chosen = self._trial_choices(np.ones(self.owned.shape, bool), habit=1.0)
        own, uses = np.isin(chosen["operation"], OWN_OPERATIONS), np.zeros(self.owned.shape)
        cell = self._population.owner(self._trial["shipper"][own]), chosen["vehicle_type"][own]
        np.add.at(uses, cell, self._trial["per_day"][own])
        enough = self._settings.shippers.own_truck_shipments * self._relative_cost(
            self._technology.plain_per_day
        )
        return np.asarray((uses > 0) & (uses >= enough))

    def _relative_cost(self, plain_per_day: np.ndarray) -> np.ndarray:
        """Today's fixed cost as a multiple of a plain one."""
        today = np.maximum(self._costs.fixed_per_day, 0)
        ratio = np.divide(today, plain_per_day, out=np.ones(today.shape), where=plain_per_day > 0)
        return np.asarray(ratio[self._population.uses])

    def _trial_choices(self, owning: np.ndarray, habit: float) -> Table:
        parts, rows = [], np.arange(len(self._trial["key"]))
        for these in np.split(rows, range(4 * CHUNK, len(rows), 4 * CHUNK)):
            chosen = self._choose(take(self._trial, these), owning, habit)
            parts.append({name: chosen[name] for name in ("operation", "vehicle_type", "expected_h")})
        return stack(parts)
