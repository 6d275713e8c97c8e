"""The orders that follow the last day, so that the run's own last orders do not travel alone.

Follow-on orders are never counted. So only those are sent that may share a truck with a counted load, or be
the return load of its truck.
"""

from enum import IntEnum

import numpy as np

from agents.offers.lines import NONE
from agents.offers.market import Market
from agents.state.columns import Table, slices, take
from agents.state.population import Population
from scenarios.settings.logistics import OPERATIONS, OWN_OPERATIONS

# A segment's orders follow on while it has more than this share of the counted orders still to deliver.
_MATERIAL_SHARE = 0.02
_MOST_DAYS = 14


class Segment(IntEnum):
    """Kinds of shipment that seldom share a truck with each other."""

    PARCELS = 0
    NETWORK = 1
    LONG_HAUL = 2  # by ship or train, or by a hired truck that may take a return load
    LOCAL_HIRE = 3  # by such a truck, but not far
    DIRECT = 4  # all others, which share only with the loads in their own queue


class FollowOn:
    """Decides each morning after the last day which new orders are still needed.

    Attributes:
        segments: By `Segment`, whether its orders are sent today.
    """

    def __init__(self, population: Population, market: Market) -> None:
        self.segments = np.ones(len(Segment), bool)
        self._population = population
        self._settings = market.settings
        self._uses_load_board = _who_uses_load_board(market)
        self._counted = np.zeros(len(Segment))  # as `amounts` measures it
        self._queues = np.empty(0, np.int64)  # those that have a counted load still to deliver

    def count(self, shipments: Table) -> None:
        """Take note of new shipments that count."""
        self._counted += self.amounts([shipments])

    def begin_day(self, day: int, undelivered: list[Table]) -> None:
        """Stop the segments that have little left of the counted shipments that are `undelivered`."""
        whole = np.full(len(Segment), self._counted[Segment.NETWORK :].sum())
        whole[Segment.PARCELS] = self._counted[Segment.PARCELS]
        self.segments &= self.amounts(undelivered) > _MATERIAL_SHARE * whole
        self.segments &= day <= self._settings.days + _MOST_DAYS
        queues = [np.empty(0, np.int64)]
        for block in undelivered:
            is_direct = self._segment(block) == Segment.DIRECT
            queues.append(self._queue_of(take(block, np.flatnonzero(is_direct))))
        self._queues = np.concatenate(queues)

    def are_needed(self, orders: Table) -> np.ndarray:
        """Say of each of today's freight orders whether it is to be sent."""
        segment = self._segment(orders)
        shares_a_queue = np.isin(self._queue_of(orders), self._queues)
        return np.asarray(self.segments[segment] & ((segment != Segment.DIRECT) | shares_a_queue))

    def amounts(self, blocks: list[Table]) -> np.ndarray:
        """Return by `Segment` the number of parcels in some blocks, and the expected cost of freight."""
        total = np.zeros(len(Segment))
        for block in blocks:
            for rows in slices(len(block["day"])):
                shipments = take(block, rows)
                amount = np.where(shipments["household"] >= 0, 1, np.nan_to_num(shipments["expected_cost"]))
                weight = amount * shipments["expansion"] * (shipments["reason"] == 0)
                total += np.bincount(self._segment(shipments), weight, len(Segment))
        return total

    def _segment(self, shipments: Table) -> np.ndarray:
        is_far = shipments["distance_km"] > self._settings.carriers.long_haul_km
        uses_load_board = self._uses_load_board[shipments["operation"], shipments["commodity"]]
        tests = {
            Segment.PARCELS: shipments["household"] >= 0,
            Segment.NETWORK: shipments["operation"] == OPERATIONS.index("network"),
            Segment.LONG_HAUL: (shipments["line"] != NONE) | (is_far & uses_load_board),
            Segment.LOCAL_HIRE: uses_load_board,
        }
        return np.select(list(tests.values()), list(tests), Segment.DIRECT)

    def _queue_of(self, orders: Table) -> np.ndarray:
        """Return a number for each order's queue: its carrier's if consolidated, or else its shipper's."""
        shipper = orders["shipper"].astype(np.int64)
        is_consolidated = orders["operation"] == OPERATIONS.index("hire_consolidated")
        holder = np.where(is_consolidated, self._population.shippers.carrier[shipper], shipper)
        return np.asarray(holder * len(OPERATIONS) + orders["operation"])


def _who_uses_load_board(market: Market) -> np.ndarray:
    """Return by operation and commodity whether its trucks offer and take return loads.

    The last row and column are for the -1 of a shipment that has no operation, or no commodity.
    """
    uses = np.zeros((len(OPERATIONS) + 1, len(market.settings.commodities) + 1), bool)
    for number, operation in enumerate(OPERATIONS):
        if operation not in OWN_OPERATIONS:
            for commodity, carriage in enumerate(market.cargo.carriages(operation)):
                uses[number, commodity] = carriage is not None and not carriage.is_dedicated
    return uses
