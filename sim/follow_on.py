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

# A segment's orders follow on while it has more than this share of the counted orders still to meet.
_MATERIAL_SHARE = 0.02
# Local hired orders are return loads for the trucks of long hauls too, so they go on for a smaller share.
_MATERIAL_SHARE_OF_LOCAL_HIRE = 0.01
_MOST_DAYS = 14


class Segment(IntEnum):
    """Kinds of shipment that seldom share a truck with each other."""

    PARCELS = 0
    NETWORK = 1
    # Hired trucks meet on the load board. Ships and trains count among their long hauls.
    LOCAL_HIRE = 2
    LONG_HIRE = 3
    # Own trucks, and those with special bodies, take only the loads in their own queue.
    LOCAL_OWN = 4
    LONG_OWN = 5


SHORT_HAULS = [Segment.NETWORK, Segment.LOCAL_HIRE, Segment.LOCAL_OWN]  # the segments that have any


class FollowOn:
    """Decides each morning after the last day which new orders are still needed.

    Attributes:
        segments: By `Segment`, whether it goes on today. Freight is ordered while any of its segments does.
    """

    def __init__(self, population: Population, market: Market) -> None:
        self.segments = np.ones(len(Segment), bool)
        self._population = population
        self._settings = market.settings
        self._uses_load_board = _who_uses_load_board(market)
        self._counted = np.zeros(len(Segment))  # as `amounts` measures it
        self._queues = np.empty(0, np.int64)  # those that hold a counted load

    def count(self, shipments: Table) -> None:
        """Take note of new shipments that count."""
        self._counted += self.amounts([shipments])

    def begin_day(self, day: int, to_meet: list[Table]) -> None:
        """Stop the segments in which new orders would have few counted shipments `to_meet`."""
        whole = np.full(len(Segment), self._counted[Segment.NETWORK :].sum())
        whole[Segment.PARCELS] = self._counted[Segment.PARCELS]
        material_share = np.full(len(Segment), _MATERIAL_SHARE)
        material_share[Segment.LOCAL_HIRE] = _MATERIAL_SHARE_OF_LOCAL_HIRE
        self.segments &= self.amounts(to_meet) > material_share * whole
        self.segments &= day <= self._settings.days + _MOST_DAYS
        queues = [np.empty(0, np.int64)]
        for block in to_meet:
            is_direct = self._segment(block) > Segment.NETWORK
            queues.append(self._queue_of(take(block, np.flatnonzero(is_direct))))
        self._queues = np.concatenate(queues)

    def are_needed(self, orders: Table) -> np.ndarray:
        """Say of each of today's freight orders whether it is to be sent.

        It is if it joins a counted load's queue, or if its segment goes on and shares trucks more widely.
        """
        segment = self._segment(orders)
        shares_a_queue = np.isin(self._queue_of(orders), self._queues)
        shares_widely = self.segments[segment] & (segment < Segment.LOCAL_OWN)
        return np.asarray(shares_a_queue | shares_widely)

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
            Segment.LONG_HIRE: (shipments["line"] != NONE) | (is_far & uses_load_board),
            Segment.LOCAL_HIRE: uses_load_board,
            Segment.LONG_OWN: is_far,
        }
        return np.select(list(tests.values()), list(tests), Segment.LOCAL_OWN)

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
