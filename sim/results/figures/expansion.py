"""How many real vehicles and tours a simulated one stands for, and on which day's account."""

import numpy as np
import pandas as pd

from agents.state.columns import Table
from agents.state.population import OwnerKind, Population


class OwnerExpansion:
    """A fleet is expanded like the tours that it has driven. Until it has driven any, like its clients."""

    def __init__(self, population: Population) -> None:
        owners, shippers = population.owners, population.shippers
        overall = (
            shippers.expansion @ shippers.flow_kg_day / shippers.flow_kg_day.sum() if len(shippers.key) else 1
        )
        self.expansion = np.where(owners.kind == OwnerKind.PARCEL, population.household_expansion, overall)
        general = np.flatnonzero(owners.kind == OwnerKind.GENERAL)
        self.expansion[general] = np.bincount(shippers.carrier, shippers.expansion) / np.bincount(
            shippers.carrier
        )
        self.expansion[owners.kind == OwnerKind.SHIPPER] = shippers.expansion
        self._hours, self._real_hours = np.zeros((2, len(owners.key)))

    def observe(self, tours: Table) -> None:
        np.add.at(self._hours, tours["owner"], tours["paid_h"])
        np.add.at(self._real_hours, tours["owner"], tours["paid_h"] * tours["real_expansion"])
        np.divide(self._real_hours, self._hours, out=self.expansion, where=self._hours > 0)


def by_order_day(tour_id: pd.Series, loads: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Part tours among the days on which their loads were ordered.

    Returns, in the order of `tour_id`, each part's position in that, its day and its expansion.
    """
    row, day = pd.Index(tour_id).get_indexer(loads.tour_id), loads.order_day.to_numpy()
    if not (known := row >= 0).any():
        return np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0)
    first, span = int(day.min()), int(day.max() - day.min()) + 1
    weight = loads.share.to_numpy() * loads.expansion.to_numpy()
    sums = np.bincount((row * span + (day - first))[known], weight[known])
    cells = np.flatnonzero(sums)
    return cells // span, cells % span + first, sums[cells]
