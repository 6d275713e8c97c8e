"""The size of truck for which a depot plans its tours."""

from bisect import bisect_left

import numpy as np

from agents.offers.costs import Costs

VOLUME_SLACK = 1 + 1e-5  # a lot that just fills a load space fits, whatever its last digits

# Sizes are compared on a tour like this.
_USUAL_KM = 100.0
_USUAL_H = 5.0
_USUAL_KMH = 40


class TruckSizes:
    """Knows, for one type of tour at today's prices, which sizes of truck are worth planning for."""

    def __init__(
        self, costs: Costs, use: int, types: np.ndarray, usual_types: np.ndarray, charge_per_km: np.ndarray
    ) -> None:
        """`types` are the vehicle types that the tours may use.

        `usual_types` is by owner and vehicle type, and `charge_per_km` by vehicle type.
        """
        rates = costs.rates[use][types]
        wage = costs.wage(costs.settings.carriers.employees)
        energy = _USUAL_KM * rates["when_full"][:, _USUAL_KMH]
        cost = costs.tours(use, types, wage, _USUAL_H, _USUAL_KM, energy)
        cost += _USUAL_KM * charge_per_km[types]
        self._types = types
        self._usual_types = usual_types
        self._no_bans = np.zeros(usual_types.shape[1], bool)
        self._capacity_kg = rates["capacity_kg"]
        self._cost_per_kg = cost / self._capacity_kg
        self._sizes_kg = np.unique(self._capacity_kg)
        # Each size is planned with a load space that it and all larger ones have.
        self._volumes_m3 = np.array(
            [rates["volume_m3"][self._capacity_kg >= kg].min() for kg in self._sizes_kg]
        )
        self._volume_of_size = dict(zip(self._sizes_kg.tolist(), self._volumes_m3.tolist(), strict=True))
        self._known: dict[tuple[bytes, bytes], list[float]] = {}
        self._without_bans: dict[int, list[float]] = {}  # by owner

    def capacity_kg(self, owner: int, heaviest_kg: float, banned: np.ndarray | None = None) -> float:
        """Return the capacity to plan for, or 0 if no truck may go. `banned` is by vehicle type.

        An owner plans for the best of its usual trucks. One that has none plans for the smallest that holds
        its heaviest load.
        """
        if banned is not None:
            sizes_kg = self._sizes_for(owner, banned)
        elif owner in self._without_bans:
            sizes_kg = self._without_bans[owner]
        else:
            sizes_kg = self._without_bans[owner] = self._sizes_for(owner, self._no_bans)
        if len(sizes_kg) == 1:
            return sizes_kg[0]
        return _first_enough(sizes_kg, heaviest_kg)

    def volume_m3(self, capacity_kg: float) -> float:
        """Return the load space to plan with for a truck of this capacity."""
        return self._volume_of_size.get(capacity_kg, np.inf)

    def capacity_for_volume_kg(self, volume_m3: float) -> float:
        """Return the smallest capacity whose load space holds so much, or inf if none does."""
        size = np.searchsorted(self._volumes_m3, volume_m3 / VOLUME_SLACK)
        return self._sizes_kg.item(size) if size < len(self._sizes_kg) else np.inf

    def capacity_for_unit_kg(self, unit_kg: float, banned: np.ndarray | None) -> float:
        """Return the smallest capacity that is not `banned` and holds a unit load, or 0 if there is none."""
        holds = self._capacity_kg >= unit_kg
        if banned is not None:
            holds &= ~banned[self._types]
        return float(self._capacity_kg[holds].min()) if holds.any() else 0.0

    def _sizes_for(self, owner: int, banned: np.ndarray) -> list[float]:
        """List the sizes among which an owner's heaviest load decides. Many owners have the same list."""
        usual = self._usual_types[owner]
        key = banned.tobytes(), usual.tobytes()
        if key not in self._known:
            sizes_kg = self._worthwhile_kg(~banned)
            if usual_sizes_kg := self._worthwhile_kg(usual):
                sizes_kg = [_first_enough(sizes_kg, usual_sizes_kg[-1])]
            self._known[key] = sizes_kg
        return self._known[key]

    def _worthwhile_kg(self, among: np.ndarray) -> list[float]:
        """List the sizes `among` some vehicle types, rising to the one that moves a kg most cheaply."""
        these = among[self._types]
        if not these.any():
            return []
        sizes_kg = self._capacity_kg[these]
        best_kg = sizes_kg[self._cost_per_kg[these].argmin()]
        return sorted(set(sizes_kg[sizes_kg <= best_kg].tolist()))


def _first_enough(sizes_kg: list[float], wanted_kg: float) -> float:
    """Return the smallest size that is enough, or else the largest, or 0 if there is none."""
    if not sizes_kg:
        return 0.0
    return sizes_kg[min(bisect_left(sizes_kg, wanted_kg), len(sizes_kg) - 1)]
