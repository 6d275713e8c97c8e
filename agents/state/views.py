"""Mesa agents that view one row of the population's column arrays."""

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
    """Holds no state of its own. `unique_id` is the id that the result tables show."""

    _table: str  # the attribute of `Population` that holds the row

    def __init__(self, model: Any, row: int, unique_id: int) -> None:
        super().__init__(model)
        # Mesa 3.3 keeps every model alive in this class-level table, which our own ids make needless.
        getattr(mesa.Agent, "_ids", {}).pop(model, None)
        self.unique_id = unique_id
        self._row = row

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.unique_id} in {self.zone}>"

    @property
    def zone(self) -> str:
        """The code of the zone it stands in."""
        return str(self.model.inputs.zones.ids[self._population.sites.zone[self._column("site")[self._row]]])

    @property
    def _population(self) -> Population:
        population: Population = self.model._population
        return population

    def _column(self, name: str) -> np.ndarray:
        return np.asarray(getattr(getattr(self._population, self._table), name))


class Owner(RowAgent):
    """An agent that can own vehicles."""

    @property
    def fleet(self) -> dict[str, int]:
        """Vehicles owned today, by type."""
        counts = self._population.fleet[self.unique_id - 1].tolist()
        return {name: n for name, n in zip(self.model.inputs.settings.vehicles, counts, strict=True) if n}
