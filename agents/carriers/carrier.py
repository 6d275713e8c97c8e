"""The carrier, and the decisions that only hired trucks make."""

import numpy as np

from agents.carriers.owner import Owner
from agents.state.columns import Table


class Carrier(Owner):
    """A depot with a fleet for hire. Override a decision and pass the subclass to `sim.run` in `agents`."""

    _table = "owners"

    @property
    def kind(self) -> str:
        """general, terminal, hub, parcel or port; or what a policy has added, such as centre."""
        return self._population.kinds[self._column("kind")[self._row]]

    @classmethod
    def choose_to_buy(cls, tours: Table) -> np.ndarray:
        """A carrier turns no work away."""
        return np.ones(len(tours["due"]), bool)

    @classmethod
    def choose_return_load(cls, loads: Table) -> np.ndarray:
        """Whether an empty truck takes the best load on offer.

        `loads` has `load_kg` and the `gain`: what the tour would cost its own carrier, less what it adds to
        this truck's way home, and less the time spent finding it.
        """
        return np.asarray(loads["gain"] > 0)

    @classmethod
    def learn(cls, expected: np.ndarray, realised: np.ndarray, rate: float) -> np.ndarray:
        """Tomorrow's expectations from today's and what really happened: exponential smoothing.

        If all carriers have one rule, the shippers and the market as a whole learn by it too.
        """
        return expected + rate * (realised - expected)
