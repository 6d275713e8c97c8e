"""The carrier and how it learns."""

import numpy as np

from agents.state.population import CarrierKind
from agents.state.views import Owner


class Carrier(Owner):
    """A depot with a fleet for hire. Override `learn` and pass the subclass to `sim.run` in `agents`."""

    _table = "carriers"

    @property
    def kind(self) -> str:
        """general, terminal, hub, parcel, port or centre."""
        return CarrierKind(self._column("kind")[self._row]).name.lower()

    @classmethod
    def learn(cls, expected: np.ndarray, realised: np.ndarray, rate: float) -> np.ndarray:
        """Tomorrow's expectations from today's and what really happened: exponential smoothing.

        Shippers learn about their own trucks by the same rule.
        """
        return expected + rate * (realised - expected)
