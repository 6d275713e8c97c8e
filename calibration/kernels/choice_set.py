"""The alternatives that each chooser has, and the terms of their utilities."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from calibration.kernels.terms import Design, Values, evaluate
from scenarios.errors import Problems
from scenarios.expressions import Columns, row_count
from scenarios.spec_structure import Structure

Available = Mapping[str, np.ndarray] | None


@dataclass(frozen=True)
class ChoiceSet:
    """Arrays here have a row for each alternative and a column for each chooser."""

    available: np.ndarray
    designs: list[Design]

    @classmethod
    def of(cls, structure: Structure, table: Columns, available: Available = None) -> "ChoiceSet":
        """`available` can only take alternatives away; other names in it are ignored."""
        offered = np.ones((len(structure.alternatives), row_count(table)), dtype=bool)
        designs = []
        problems = Problems()
        for row, (name, alternative) in zip(offered, structure.alternatives.items(), strict=True):
            with problems.catching():
                if available and name in available:
                    row &= np.asarray(available[name], dtype=bool)
                if alternative.available != 1:
                    row &= evaluate(alternative.available, table, f"alternatives.{name}.available", row) != 0
                designs.append(Design.of(alternative.utility, table, f"alternatives.{name}.utility", row))
        problems.raise_if_any()
        return cls(offered, designs)

    def indices(self, values: Values) -> np.ndarray:
        """The linear index of each alternative; 0 where it is unavailable."""
        return np.array([design.index(values) for design in self.designs])

    def utilities(self, values: Values) -> np.ndarray:
        """The linear index of each alternative; minus infinity where it is unavailable."""
        return np.where(self.available, self.indices(values), -np.inf)

    def take(self, rows: np.ndarray | slice) -> "ChoiceSet":
        return ChoiceSet(self.available[:, rows], [design.take(rows) for design in self.designs])


def log_shares(utilities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The logit formula: the log of each row's share, and the log of the sum of exponentials.

    Both are minus infinity for a chooser who has nothing available.
    """
    top = np.maximum(utilities.max(axis=0), -1e300)
    shifted = utilities - top
    total = np.exp(shifted).sum(axis=0)
    log_total = np.log(np.maximum(total, 1.0))
    shifted -= log_total
    return shifted, np.where(total > 0, top + log_total, -np.inf)


def best(utilities: np.ndarray) -> np.ndarray:
    """The row with the highest utility for each chooser, or -1 if nothing is available."""
    chosen = np.full(utilities.shape[1], -1)
    highest = np.full(utilities.shape[1], -np.inf)
    for index, utility in enumerate(utilities):
        chosen[utility > highest] = index
        np.maximum(highest, utility, out=highest)
    return chosen
