"""A survey that is ready to fit: one row an observation, with its weight."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from calibration.estimation.products import cross


@dataclass(frozen=True)
class Survey:
    """Works as a table for expressions.

    `rows` are the numbers to quote in messages. A row stands for `frequency` respondents, each with the
    `sampling` weight, whose mean is 1. `cluster` numbers the groups that were sampled together. `available`
    says which alternatives a long survey lists for each chooser.
    """

    columns: dict[str, np.ndarray]
    rows: np.ndarray
    frequency: np.ndarray
    sampling: np.ndarray
    cluster: np.ndarray | None = None
    available: dict[str, np.ndarray] = field(default_factory=dict)

    @classmethod
    def plain(cls, columns: dict[str, np.ndarray], rows: np.ndarray) -> "Survey":
        return cls(columns, rows, np.ones(len(rows)), np.ones(len(rows)))

    def __getitem__(self, name: str) -> np.ndarray:
        return self.columns[name]

    def __contains__(self, name: object) -> bool:
        return name in self.columns

    def __len__(self) -> int:
        return len(self.rows)

    def keys(self) -> Any:
        return self.columns.keys()

    @property
    def index(self) -> np.ndarray:
        return self.rows

    @property
    def weight(self) -> np.ndarray:
        return self.frequency * self.sampling

    def take(self, which: np.ndarray) -> "Survey":
        return Survey(
            {name: column[which] for name, column in self.columns.items()},
            self.rows[which],
            self.frequency[which],
            self.sampling[which],
            None if self.cluster is None else self.cluster[which],
            {name: offered[which] for name, offered in self.available.items()},
        )

    def rescaled(self) -> "Survey":
        """With sampling weights of mean 1, so that the log-likelihood is that of so many respondents."""
        return replace(self, sampling=self.sampling / np.average(self.sampling, weights=self.frequency))

    def spread(self, scores: np.ndarray) -> np.ndarray:
        """The covariance of the weighted sum of `scores`, which has a column for each row of the survey."""
        if self.cluster is None:
            parts = scores * (np.sqrt(self.frequency) * self.sampling)
        else:
            parts = np.array([np.bincount(self.cluster, score) for score in scores * self.weight], ndmin=2)
        return cross(parts, parts)


def is_blank(values: np.ndarray) -> np.ndarray:
    return np.isnan(values) if values.dtype.kind == "f" else pd.isna(values) | (values == "")
