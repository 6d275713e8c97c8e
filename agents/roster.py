"""The Mesa agents of a model, and which class decides for each."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import mesa
import numpy as np

from agents.carriers.carrier import Carrier
from agents.households.household import Household
from agents.shippers.shipper import Shipper
from agents.state.columns import Table
from agents.state.deciders import Deciders, assign_classes, overrides
from agents.state.population import OwnerKind, Population
from agents.state.streams import Streams
from scenarios import Scenario


class Roster:
    """Attributes are `Deciders`, by row of their table. `learners` is by owner, and has a carrier's class for
    all."""

    def __init__(
        self,
        model: Any,
        scenario: Scenario,
        population: Population,
        streams: Streams,
        subclasses: Sequence[type],
    ) -> None:
        if strangers := [kind for kind in subclasses if not issubclass(kind, Shipper | Carrier | Household)]:
            raise TypeError(f"{strangers[0].__name__} is not a subclass of Shipper, Carrier or Household")
        self._model = model
        self._scenario = scenario
        self._population = population
        self._streams = streams
        is_shipper = population.owners.kind == OwnerKind.SHIPPER
        shippers, of_shipper = assign_classes(
            Shipper, subclasses, int(is_shipper.sum()), self._shipper_columns
        )
        carriers, of_carrier = assign_classes(
            Carrier, subclasses, int((~is_shipper).sum()), self._carrier_columns
        )
        which = np.empty(len(is_shipper), np.int16)
        which[~is_shipper], which[is_shipper] = of_carrier, of_shipper + len(carriers)

        self._owners: list[Any] = []
        self._households: dict[int, Household] = {}
        self.owners = Deciders(model, carriers + shippers, which, self._owners.__getitem__)
        self.shippers = Deciders(
            model, shippers, of_shipper, lambda row: self._owners[population.first_shipper + row]
        )
        self.learners = replace(
            self.owners, classes=carriers + [carriers[0] if len(carriers) == 1 else Carrier] * len(shippers)
        )
        homes = assign_classes(Household, subclasses, len(population.households.key), self._household_columns)
        self.households = Deciders(model, *homes, self.household)

    def enrol(self) -> tuple[list[Carrier], list[Shipper]]:
        """Make the owners' agents, and those of any households that have a `step` to take."""
        population = self._population
        classes = self.owners.classes
        for owner, (kind, unique_id) in enumerate(
            zip(self.owners.which.tolist(), population.owners.id.tolist(), strict=True)
        ):
            row = owner - population.first_shipper * issubclass(classes[kind], Shipper)
            self._owners.append(classes[kind](self._model, row, unique_id))
        if any(overrides(kind, mesa.Agent, "step") for kind in self.households.classes):
            for row in np.flatnonzero(self.households.overridden("step", mesa.Agent)).tolist():
                self.household(row)
        first = population.first_shipper
        end = population.first_shipper + len(population.shippers.key)
        return self._owners[:first] + self._owners[end:], self._owners[first:end]

    def household(self, row: int) -> Household:
        """Households become Mesa agents only when asked for."""
        if row not in self._households:
            kind = self.households.classes[self.households.which[row]]
            self._households[row] = kind(self._model, row, self._population.first_household_id + row)
        return self._households[row]

    def learn(self, holder: np.ndarray | None, expected: np.ndarray, realised: np.ndarray) -> np.ndarray:
        """By each holder's rule or, without holders, by the market's."""
        rate = self._scenario.settings.carriers.learning_rate
        if holder is None or len(set(self.learners.classes)) == 1:
            return np.asarray(self.learners.classes[-1].learn(expected, realised, rate))
        return np.asarray(self.learners.decide("learn", holder, expected, realised, rate))

    def _columns(self, unique_id: np.ndarray, key: np.ndarray, site: np.ndarray) -> Table:
        zone = np.array(self._scenario.zones.ids)[self._population.sites.zone[site]]
        return {"unique_id": unique_id, "zone": zone, "random": self._streams.uniform("class", key)}

    def _shipper_columns(self) -> Table:
        shippers = self._population.shippers
        ids = self._population.owner(np.arange(len(shippers.key))) + 1
        return self._columns(ids, shippers.key, shippers.site) | {
            "employees": shippers.employees,
            "flow_kg_day": shippers.flow_kg_day,
            "commodity": np.array(list(self._scenario.settings.commodities))[shippers.commodity],
        }

    def _carrier_columns(self) -> Table:
        owners = self._population.owners
        rows = np.flatnonzero(owners.kind != OwnerKind.SHIPPER)
        kind = np.array(self._population.kinds)[owners.kind[rows]]
        return self._columns(owners.id[rows], owners.key[rows], owners.site[rows]) | {"kind": kind}

    def _household_columns(self) -> Table:
        homes = self._population.households
        ids = self._population.first_household_id + np.arange(len(homes.key))
        return self._columns(ids, homes.key, homes.site) | {"size": homes.size}
