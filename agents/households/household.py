"""The household and its members' two weekly decisions."""

import numpy as np
import pandas as pd

from agents.state.columns import Table
from agents.state.views import Column, RowAgent
from calibration.kernels import Count, JointProbit, Random


class Household(RowAgent):
    """People who shop in stores and order online. Get some with `FreightModel.households`.

    Decisions are class methods, each drawn for many people at once. Override one in a subclass and pass that
    to `sim.run(..., agents=[MyHousehold])`. `persons` holds the kernels' columns and `household_id`. A method
    may be called many times for one week, each time on a chunk of whole households, and for the same people
    again: it should depend on its arguments alone.
    """

    _table = "households"
    size = Column()

    @property
    def members(self) -> pd.DataFrame:
        """Those aged 15 or over."""
        persons = self._population.persons
        # With the column's own type, or numpy would convert the whole column for each search.
        ends = np.array([self._row, self._row + 1], persons.household.dtype)
        rows = slice(*np.searchsorted(persons.household, ends))
        return pd.DataFrame(persons.traits(rows))

    @classmethod
    def choose_shopping_days(
        cls, saturday: JointProbit, sunday: JointProbit, persons: Table, random: Random
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each person: on how many weekdays they shop this week, and whether on Saturday and on Sunday.

        The two kernels share the weekday error, which is what ties a person's whole week together.
        """
        weekdays, on_saturday = saturday.draw(persons, random)
        _, on_sunday = sunday.draw(
            persons, lambda label: random(label if label == "ordered" else f"sunday {label}")
        )
        return weekdays, on_saturday, on_sunday

    @classmethod
    def choose_online_orders(cls, kernel: Count, persons: Table, days: float, random: Random) -> np.ndarray:
        """Each person's orders this week. `days` is 7 times the scenario's `online_scale`, and any growth."""
        return kernel.draw(persons, random, days)
