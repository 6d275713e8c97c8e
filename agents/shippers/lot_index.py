"""An index of lot sizes, by which customers' stocks are kept in step with the quotes.

Stocks that were left as they are would make smaller lots come as seldom as the large ones did. The tonnes
would then fall short of demand until every customer had used up its old stock, which takes some of them
months. Quotes move differently for short and long hauls, so each commodity has an index for each length of
haul.
"""

import numpy as np

from agents.shippers.mode_choice import TrialLots
from agents.state.columns import groups
from agents.state.population import Population
from agents.state.streams import subkeys

# The edges of the classes of haul, in multiples of `carriers.long_haul_km`, at which quotes change most.
_HAUL_EDGES = np.array([1 / 8, 1 / 4, 1 / 2, 1, 2, 4, 8])
_BASKET_ORDERS = 100  # in each group


class LotIndex:
    """Follows a fixed basket of orders in each group of customers with one commodity and class of haul.

    Args:
        haul: Each customer's distance from its shipper, in multiples of `carriers.long_haul_km`.
        trial_lots: Draws lots for some customers, at the day's quotes.
    """

    def __init__(self, population: Population, haul: np.ndarray, trial_lots: TrialLots) -> None:
        customers = population.customers
        commodity = population.shippers.commodity[customers.shipper]
        labels = commodity * (len(_HAUL_EDGES) + 1) + np.searchsorted(_HAUL_EDGES, haul)
        members = [rows for _, rows in groups(labels)]

        self._group = np.empty(len(labels), np.int16)
        basket = np.empty((len(members), _BASKET_ORDERS), np.int64)
        for group, rows in enumerate(members):
            self._group[rows] = group
            basket[group] = rows[_in_proportion_to(customers.flow_kg_day[rows])]

        self._trial_lots = trial_lots
        self._basket = basket.ravel()
        self._keys = subkeys(customers.key[basket], -1 - np.arange(_BASKET_ORDERS)).reshape(-1, 1)
        self._log_lot = self._mean_log_lots()

    def update(self) -> np.ndarray:
        """Price the basket again, and return by what factor each customer's lots have grown since."""
        before = self._log_lot
        self._log_lot = self._mean_log_lots()
        return np.asarray(np.exp(self._log_lot - before)[self._group])

    def _mean_log_lots(self) -> np.ndarray:
        lot_kg = self._trial_lots(self._basket, self._keys)
        return np.asarray(np.log(lot_kg).reshape(-1, _BASKET_ORDERS).mean(axis=1))


def _in_proportion_to(flow_kg_day: np.ndarray) -> np.ndarray:
    """Pick a basket's customers at even steps along their cumulated flows. A large one may come up often."""
    cumulated = np.cumsum(flow_kg_day)
    steps = (np.arange(_BASKET_ORDERS) + 0.5) / _BASKET_ORDERS
    return np.searchsorted(cumulated, steps * cumulated[-1])
