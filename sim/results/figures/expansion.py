"""How many real vehicles and tours a simulated one stands for, and on which day's account."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from agents.sources.listed_owners import WITHOUT_WORK
from agents.sources.source import DemandSource
from agents.state.columns import Table
from agents.state.population import OwnerKind, Population


class OwnerExpansion:
    """A fleet is expanded like the tours that it has driven. Until it has driven any, like its clients."""

    def __init__(self, population: Population, sources: Sequence[DemandSource]) -> None:
        owners = population.owners
        shippers = population.shippers
        overall = (
            shippers.expansion @ shippers.flow_kg_day / shippers.flow_kg_day.sum() if len(shippers.key) else 1
        )
        self.expansion = np.where(owners.kind == OwnerKind.PARCEL, population.household_expansion, overall)
        general = np.flatnonzero(owners.kind == OwnerKind.GENERAL)
        self.expansion[general] = np.bincount(shippers.carrier, shippers.expansion) / np.bincount(
            shippers.carrier
        )
        self.expansion[owners.kind == OwnerKind.SHIPPER] = shippers.expansion
        if WITHOUT_WORK in population.kinds:
            self.expansion[owners.kind == population.kinds.index(WITHOUT_WORK)] = 1
        for source in sources:
            self.expansion[source.kept["owner"]] = source.kept["expansion"]
        self._hours, self._real_hours = np.zeros((2, len(owners.key)))

    def observe(self, tours: Table) -> None:
        np.add.at(self._hours, tours["owner"], tours["paid_h"])
        np.add.at(self._real_hours, tours["owner"], tours["paid_h"] * tours["real_expansion"])
        np.divide(self._real_hours, self._hours, out=self.expansion, where=self._hours > 0)


def by_order_day(tours: pd.DataFrame, loads: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Part tours among the days on which their loads were ordered. One without loads keeps its own day.

    `tours` has `tour_id`, `day` and `expansion`. Returns, in their order, each part's position among them,
    its day and its expansion.
    """
    row = pd.Index(tours.tour_id).get_indexer(loads.tour_id)
    known = row >= 0
    has_no_loads = np.bincount(row[known], minlength=len(tours)) == 0
    row = np.concatenate([row[known], np.flatnonzero(has_no_loads)])
    if not len(row):
        return np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0)
    day = np.concatenate([loads.order_day.to_numpy()[known], tours.day.to_numpy()[has_no_loads]])
    of_loads = loads.share.to_numpy() * loads.expansion.to_numpy()
    weight = np.concatenate([of_loads[known], tours.expansion.to_numpy()[has_no_loads]])
    first = int(day.min())
    span = int(day.max()) - first + 1
    sums = np.bincount(row * span + (day - first), weight)
    cells = np.flatnonzero(sums)
    return cells // span, cells % span + first, sums[cells]
