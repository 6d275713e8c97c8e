"""Mesa agents whose built-in attributes are one row of the population's column arrays."""

from collections.abc import Mapping
from typing import Any

import mesa
import numpy as np

from agents.state.population import Population


class Column:
    """An attribute that reads its agent's row."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, agent: "RowAgent | None", owner: type) -> Any:
        return self if agent is None else agent._column(self._name)[agent._row].item()

    def __set__(self, agent: "RowAgent", value: Any) -> None:
        raise AttributeError(f"{self._name} comes from the scenario; change it there")


class RowAgent(mesa.Agent):
    """`unique_id` is the id that the result tables show. A subclass may add attributes of its own."""

    _table: str  # the attribute of `Population` that holds the row

    def __init__(self, model: Any, row: int, unique_id: int) -> None:
        super().__init__(model)
        self.unique_id = unique_id
        self._row = row

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.unique_id} in {self.zone}>"

    @classmethod
    def applies_to(cls, agents: Mapping[str, Any]) -> np.ndarray:
        """Which agents are of this class: by default, all.

        `agents` has the columns `unique_id`, `zone` and the built-in attributes, and `random`, a number
        between 0 and 1 that an agent keeps under every policy.
        """
        return np.ones(len(agents["unique_id"]), bool)

    @property
    def zone(self) -> str:
        """The code of the zone it stands in."""
        return str(self.model.inputs.zones.ids[self._population.sites.zone[self._column("site")[self._row]]])

    @property
    def _population(self) -> Population:
        population: Population = self.model._simulation.population
        return population

    def _column(self, name: str) -> np.ndarray:
        return np.asarray(getattr(getattr(self._population, self._table), name))
