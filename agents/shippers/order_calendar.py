"""The days on which large, distant customers order, chosen so that a base and its policies agree on them.

A few dozen heavy lots can make half of a week's CO2. If each is ordered when the last runs out, any change in
one lot moves all that customer's later orders. A policy's week then holds other lots than the base's, and
that chance swamps the policy's effect.

So these customers' days do not depend on their earlier lots. Each morning the stock is set to

    the mean lot at today's quotes × a share between 0 and 1

and each order adds one mean lot to it. The share is uniform, so the tonnes ordered equal demand on average,
on every day and at any quotes. It moves on by the golden ratio each day, which spaces the orders evenly. A
policy that makes lots 5% larger drops one order in twenty, and leaves the others on their days.
"""

import numpy as np

from agents.shippers.mode_choice import TrialLots
from agents.state.columns import groups
from agents.state.population import Population
from agents.state.streams import Streams, subkeys

_MOST_CUSTOMERS = 250  # of each commodity
_TRIAL_ORDERS = 64  # a day for each customer. Its real orders are the first of these.
_GOLDEN = (5**0.5 - 1) / 2


class OrderCalendar:
    """Times the orders of the long-haul customers that need the most of each commodity's tonne-km.

    A customer leaves the calendar for good when a lot is not the one that the kernel drew: its ship was full,
    or a class of the user's decided otherwise. From then on it orders when its stock runs out, like any
    other.

    Args:
        haul: Each customer's distance from its shipper, in multiples of `carriers.long_haul_km`.
        trial_lots: Draws lots for some customers, at the day's quotes.

    Attributes:
        members: The customers on the calendar, in rising order.
    """

    def __init__(
        self,
        population: Population,
        haul: np.ndarray,
        trial_lots: TrialLots,
        streams: Streams,
    ) -> None:
        customers = population.customers
        far = np.flatnonzero(haul > 1)
        expansion = population.shippers.expansion[customers.shipper[far]]
        tonne_km = customers.flow_kg_day[far] * haul[far] * expansion
        is_member = np.zeros(len(haul), bool)
        for _, rows in groups(population.shippers.commodity[customers.shipper[far]]):
            largest_first = rows[np.argsort(-tonne_km[rows], kind="stable")]
            is_member[far[largest_first[:_MOST_CUSTOMERS]]] = True
        self.members = np.flatnonzero(is_member)
        self._customers = customers
        self._trial_lots = trial_lots
        self._streams = streams
        self._days = 0  # begun so far, those of the warm-up too

    def begin_day(self) -> None:
        """Draw the members' trial orders, and set their stocks."""
        customers = self._customers
        self._days += 1
        self.members = self.members[
            np.isfinite(customers.stock_kg[self.members])
        ]  # or its shipper has closed
        day_keys = subkeys(customers.key[self.members], self._days)
        self._keys = subkeys(day_keys[:, None], np.arange(_TRIAL_ORDERS))
        self._lot_kg = self._trial_lots(self.members, self._keys)
        first_share = self._streams.uniform("order days", customers.key[self.members])
        share = (first_share + self._days * _GOLDEN) % 1
        customers.stock_kg[self.members] = share * self._lot_kg.mean(axis=1)

    def keys(self, customer: np.ndarray, rank: int, usual_keys: np.ndarray) -> np.ndarray:
        """The keys of these customers' orders that are number `rank` of the day, counted from 0."""
        if rank == _TRIAL_ORDERS:
            self._leave(self._find(customer)[1])
        rows, places = self._find(customer)
        keys = usual_keys.copy()
        if rows.size:
            keys[rows] = self._keys[places, rank]
        return keys

    def added_to_stock(self, customer: np.ndarray, rank: int, lot_kg: np.ndarray) -> np.ndarray:
        """What each of those orders adds to its customer's stock: its lot, or for a member the mean lot."""
        rows, places = self._find(customer)
        if not rows.size:
            return lot_kg
        as_drawn = np.isclose(lot_kg[rows], self._lot_kg[places, rank])
        added_kg = lot_kg.copy()
        added_kg[rows[as_drawn]] = self._lot_kg[places[as_drawn]].mean(axis=1)
        self._leave(places[~as_drawn])
        return added_kg

    def _find(self, customer: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rows of `customer` that are members, and their places among `members`."""
        rows = np.flatnonzero(np.isin(customer, self.members))
        return rows, np.searchsorted(self.members, customer[rows])

    def _leave(self, places: np.ndarray) -> None:
        self.members = np.delete(self.members, places)
        self._keys = np.delete(self._keys, places, axis=0)
        self._lot_kg = np.delete(self._lot_kg, places, axis=0)
