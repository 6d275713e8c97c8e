"""The shipper and its decisions."""

import numpy as np

from agents.carriers.owner import Owner
from agents.state.columns import Table
from agents.state.views import Column
from calibration.kernels import Logit, ModeLot, Random


class Shipper(Owner):
    """An establishment that ships one commodity to standing customers.

    Decisions are class methods, each drawn for all of the day's orders at once. Override one in a subclass
    and pass that to `sim.run(..., agents=[MyShipper])`. In each, `orders` holds the kernel's columns and
    `shipper_id`, and `available` holds a true or false for each alternative and order. For its own trucks
    it makes the decisions that a `Carrier` makes.
    """

    _table = "shippers"
    employees = Column()
    flow_kg_day = Column()

    @property
    def commodity(self) -> str:
        return str(list(self.model.inputs.settings.commodities)[self._column("commodity")[self._row]])

    @property
    def _owner(self) -> int:
        return self._population.first_shipper + self._row

    @classmethod
    def choose_mode_and_lot(
        cls, kernel: ModeLot, orders: Table, available: Table, random: Random
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each order's position in `kernel.alternatives` (-1 for none), and its lot in kg."""
        return kernel.draw(orders, random, available)

    @classmethod
    def choose_mode(cls, kernel: Logit, orders: Table, available: Table, random: Random) -> np.ndarray:
        """For a commodity with a mode tree: each order's position in `kernel.alternatives` (-1 for none)."""
        return kernel.draw(orders, random, available)

    @classmethod
    def choose_operation(cls, kernel: Logit, orders: Table, available: Table, random: Random) -> np.ndarray:
        """Each road shipment's position in `kernel.alternatives` (-1 for none)."""
        return kernel.draw(orders, random, available)
