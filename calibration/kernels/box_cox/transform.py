"""The Box-Cox transformation and its inverse."""

import numpy as np
from scipy.special import boxcox, inv_boxcox

from calibration.estimation.terms import Design, Values
from scenarios.errors import InputError
from scenarios.parsing.expressions import Columns
from scenarios.tables.shaping import name_rows


def untransform(index: np.ndarray, power: float) -> np.ndarray:
    """The inverse. Beyond its domain it gives 0 for a positive lambda and infinity for a negative one."""
    return np.where(1 + power * index > 0, inv_boxcox(index, power), 0.0 if power > 0 else np.inf)


def transformed_terms(design: Design, names: list[str], values: Values, table: Columns) -> Design:
    """The design with each of `names` transformed by its own lambda."""
    columns = design.columns.copy()
    for name in names:
        at = design.names.index(name)
        if (barred := columns[at] <= 0).any():
            raise InputError(
                f"terms.{name} must be above 0 to be transformed, but is not in "
                f"{name_rows(table, barred)}; add a small amount to it, or take it out of `transform`"
            )
        columns[at] = boxcox(columns[at], values[f"lambda_{name}"])
    return Design(design.names, columns)
