"""The shipper and its two decisions."""

from typing import Any

import numpy as np

from agents.columns import Table
from agents.streams import Random
from agents.views import Column, Owner


class Shipper(Owner):
    """An establishment that ships one commodity to standing customers.

    Decisions are class methods, each drawn for all of the day's orders at once. Override one in a subclass and
    pass that to `sim.run(..., agents=[MyShipper])`. In both, `orders` holds the kernel's columns and
    `shipper_id`, and `available` holds a true or false for each alternative and order.
    """

    _table = "shippers"
    employees = Column()
    flow_kg_day = Column()

    @property
    def commodity(self) -> str:
        return str(list(self.model.inputs.settings.commodities)[self._column("commodity")[self._row]])

    @classmethod
    def choose_mode_and_lot(
        cls, kernel: Any, orders: Table, available: Table, random: Random
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each order's position in `kernel.alternatives` (-1 for none), and its lot in kg."""
        mode, lot_kg = kernel.draw(orders, random, available)
        return mode, lot_kg

    @classmethod
    def choose_operation(cls, kernel: Any, orders: Table, available: Table, random: Random) -> np.ndarray:
        """Each road shipment's position in `kernel.alternatives` (-1 for none)."""
        return np.asarray(kernel.draw(orders, random, available))
