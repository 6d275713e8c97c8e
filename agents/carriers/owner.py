"""The decisions of everyone who runs trucks: carriers, and shippers on own account."""

import numpy as np

from agents.state.columns import Table
from agents.state.views import RowAgent
from calibration.kernels import Random


class Owner(RowAgent):
    """Decisions are class methods. Each is given a table with a row for each case and an `owner_id`."""

    @property
    def fleet(self) -> dict[str, int]:
        """Vehicles owned today, by type."""
        counts = self.model._simulation.ownership.owned[self._owner].tolist()
        return {name: n for name, n in zip(self.model.inputs.settings.vehicles, counts, strict=True) if n}

    @property
    def _owner(self) -> int:
        return self._row

    @classmethod
    def choose_departure(cls, tours: Table) -> np.ndarray:
        """Whether each planned tour leaves now, or its loads wait for the next dispatch.

        `tours` has `load_kg`, `km` and `cost`; the `saving` expected from waiting for more goods; the
        `waiting_cost` to the customers; and `due`, if waiting would break the service promise.
        """
        return np.asarray(tours["due"] | (tours["saving"] <= tours["waiting_cost"]))

    @classmethod
    def choose_truck(cls, trucks: Table) -> np.ndarray:
        """The rows of the types that may drive one tour, best first. The first that is free does.

        `trucks` has a row for each `vehicle_type` that is big enough and not banned: its `capacity_kg`, the
        tour's `cost` with it, the `running_cost` in that, its `fixed_per_day`, whether it is the owner's
        `usual` type of that size, and whether it is `scarce`, being needed where others are banned. A truck
        that is owned costs only its running, but is passed over if another saves more than a day's fixed
        cost.
        """
        best = np.lexsort((trucks["cost"], ~trucks["usual"]))[0]
        rows = np.flatnonzero(trucks["cost"] <= trucks["cost"][best] + max(trucks["fixed_per_day"][best], 0))
        return np.asarray(rows[np.lexsort((trucks["running_cost"][rows], trucks["scarce"][rows]))])

    @classmethod
    def choose_to_buy(cls, tours: Table) -> np.ndarray:
        """Whether to get another truck for a tour that none will be free for. If not, its loads wait.

        `tours` has `load_kg`, `vehicle_type` and `due`. A shipper buys only to keep its promise.
        """
        return tours["due"]

    @classmethod
    def choose_to_sell(cls, fleets: Table) -> np.ndarray:
        """How many trucks to sell tonight, for each owner and `vehicle_type` that has some to spare.

        Of those `owned`, `spare` have not been needed for `idle_days`, which a tax makes count for more. They
        go once that has cost as much as selling and buying again: the owner's `patience_days`.
        """
        return np.asarray(fleets["spare"] * (fleets["idle_days"] >= fleets["patience_days"]))

    @classmethod
    def choose_technology(
        cls, vehicles: Table, cost: np.ndarray, spread: float, random: Random
    ) -> np.ndarray:
        """For each vehicle a column of `cost`: 0 for its `vehicle_type`, then the types that replace that.

        `cost` is that of owning and running it, as a multiple of the first column's before any policy.
        """
        weight = np.exp((cost.min(axis=1, keepdims=True) - cost) / max(spread, 1e-9)).cumsum(axis=1)
        return np.asarray((weight < random("technology")[:, None] * weight[:, -1:]).sum(axis=1))
