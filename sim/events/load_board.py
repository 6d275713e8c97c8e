"""The spot market for hired tours: who offers one, who takes it, and what both learn of their chances."""

import numpy as np

from agents.carriers.carrier import Carrier
from agents.carriers.ownership import Ownership
from agents.state.sites import Sites
from calibration.compiling import Shortcuts
from scenarios.settings import Settings
from sim.events.plans.matching import MOST_SEEN, Board, Search, best_load, join, post, relist
from sim.events.plans.planner import Planner
from sim.events.state.records import NOBODY
from sim.events.state.store import Store
from sim.events.state.tours import Tour

_NEAR_ZONES = 48  # whose offers a driver looks at
_FIRST_CHANCE = 0.3  # of a match, with the weight of one try


class LoadBoard:
    """Holds the tours on offer, and each zone's record of matches.

    Three chances are kept for each zone: that a local tour on offer is taken, that a far one is, and that a
    truck which waits there finds a load.
    """

    def __init__(
        self,
        *,
        settings: Settings,
        sites: Sites,
        store: Store,
        ownership: Ownership,
        wage: list[float],
        fast: Shortcuts,
    ) -> None:
        self._sites = sites
        self._store = store
        self._ownership = ownership
        self._wage = wage
        self._fast = fast
        self._has_own_rule = ownership.deciders.overridden("choose_return_load", Carrier).tolist()

        km = sites.distances.skim_km.copy()
        np.fill_diagonal(km, -1)
        self._zones = len(km)
        self._board = Board(
            first=np.full(2 * self._zones, NOBODY),
            chance=np.full(3 * self._zones, _FIRST_CHANCE),
            near=np.ascontiguousarray(np.argsort(km, axis=1, kind="stable")[:, :_NEAR_ZONES]),
            seen=np.empty(2 * MOST_SEEN, np.int64),
            long_haul_km=float(settings.carriers.long_haul_km),
            max_wait_h=float(settings.return_loads.max_wait_h),
            search_h=settings.return_loads.search_minutes / 60,
        )
        self._tried = np.zeros(3 * self._zones)
        self._matched = np.zeros(3 * self._zones)
        self._offers: dict[int, Tour] = {}  # by row

    def begin_day(self, memory: float, driver_limits: np.ndarray) -> None:
        """Find the offers in their new rows, and renew the chances.

        The record of matches fades half as fast as the market's `memory`.
        """
        self._driver_limits = driver_limits
        self._offers = {tour.row: tour for tour in self._offers.values()}
        relist(self._store.rows.tours, np.array(list(self._offers), np.int64), self._board.first)
        self._board.chance[:] = (self._matched + _FIRST_CHANCE) / (self._tried + 1)
        self._tried *= (1 + memory) / 2
        self._matched *= (1 + memory) / 2

    def offer(self, tour: Tour, now_h: float) -> bool:
        """Offer a tour until its `offered_until_h`. Returns False if that is not worth the wait."""
        if not self._fast[post](self._store.rows, self._sites.zone, self._board, tour.row, now_h):
            return False
        self._offers[tour.row] = tour
        return True

    def withdraw(self, tour: Tour) -> None:
        """Take down a tour that no truck has taken."""
        del self._offers[tour.row]
        tour.offered_until_h = -np.inf
        self._note(tour.offer_list, matched=False)

    def search(self, tour: Tour, planner: Planner, now_h: float) -> Search:
        """Find the best load for a tour's empty truck."""
        found = self._fast[best_load](
            self._store.rows,
            self._ownership.vehicles.rows,
            self._driver_limits,
            planner.distances,
            planner.limits,
            planner.prices,
            self._board,
            tour.row,
            self._wage[tour.owner],
            now_h,
        )
        return Search._make(found)

    def is_wanted(self, search: Search, owner: int) -> bool:
        """Say whether the truck's owner takes the load that was found."""
        if search.row == NOBODY:
            return False
        if not self._has_own_rule[owner]:
            return bool(Carrier.choose_return_load({"gain": np.asarray(search.gain)}))
        load = {
            "gain": np.array([search.gain]),
            "load_kg": self._store.rows.tours["peak_load_kg"][[search.row]],
        }
        return bool(self._ownership.decide("choose_return_load", owner, load)[0])

    def take(self, tour: Tour, search: Search, planner: Planner) -> Tour:
        """Add the job that was found to an empty truck's tour. Returns the job, which is no tour any more."""
        job = self._offers.pop(search.row)
        self._store.reserve(stops=tour.stops + job.stops, rides=tour.rides + job.rides)
        self._fast[join](self._store.rows, planner.distances, planner.limits, tour.row, search)
        self._note(job.offer_list, matched=True)
        return job

    def patience_h(self, search: Search) -> float:
        """Return how long it pays an empty truck to wait for a load where it stands."""
        chance = self._board.chance[2 * self._zones + search.zone]
        return float(min(chance * search.worth_h, self._board.max_wait_h))

    def note_wait(self, search: Search, *, matched: bool) -> None:
        """Record whether a truck that could wait found a load in the end."""
        self._note(2 * self._zones + search.zone, matched=matched)

    def _note(self, which: int, *, matched: bool) -> None:
        self._tried[which] += 1
        self._matched[which] += matched
