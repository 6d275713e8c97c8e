"""Every vehicle, as one row for its whole life. A fleet is the rows that one owner owns."""

import numpy as np

from agents.carriers.fleet_lists import FLEET, enlist, make_room, note_return, strike_off
from agents.state.columns import grown
from calibration.compiling import cached, cached_in_place, record_type
from scenarios.settings import Settings

NO_VEHICLE = 0  # row 0 is never used, so that a vehicle's row is its id
NO_HALT = -1.0
NO_REVIEW = np.iinfo(np.int32).max
_STILL_OWNED = np.iinfo(np.int16).max
_NEVER = np.iinfo(np.int16).min
_LONG_AGO_H = -1e9

VEHICLE = record_type(
    [
        # Its driver's hours.
        ("free_h", float),  # when it came back from its last tour
        ("duty_ends_h", float),
        ("driven_h", float),  # since the last daily rest
        ("stint_h", float),  # since the last break
        ("rested_h", float),  # on its current tour
        # Its battery, which is infinite for a vehicle that never has to stop for energy.
        ("full_kwh", float),
        ("kwh", float),
        ("paused_at_h", float),  # a break or rest in which it may have charged
        ("paused_for_h", float),
        ("halt_left_h", float),  # off-peak hours from its public charging site to the end of its leg
        ("review_stop", np.int32),  # on the way to this stop, its driver looks for such a site
        # The tour that it is out on.
        ("due_back_h", float),
        ("tour_h", float),
        ("is_out", bool),
        ("met_ban", bool),  # since its owner's last review, it has gone where some types are banned
        # Clean air zones.
        ("goes_round", bool),  # on its current tour, it keeps out of them where that pays
        ("charged_day", np.int16),  # the last on which it was sent to pay one's charge, counted from 0
        ("renewal_per_year", np.float32),  # what it costs to have it in place of an older one
        ("grant_per_year", np.float32),  # for scrapping that one
        # What it is. None of this changes.
        ("vehicle_type", np.int8),
        ("use", np.int8),
        ("model_year", np.int16),
        ("owner", np.int32),
        ("place", np.int32),  # its number among its owner's vehicles of its size, which keys its draws
        # When it is owned.
        ("first_day", np.int16),
        ("last_day", np.int16),
        ("slot", np.int32),  # in its fleet's list
    ],
    align=True,
)


class Vehicles:
    """The rows of all vehicles that have been owned in a run.

    Attributes:
        rows: Rows of `VEHICLE`. The array is replaced as it grows, so keep no view of it.
        fleets, members: Each owner's list of vehicles. See `fleet_lists`. `members` is replaced as it grows.
        owned: How many each owner has of each type.
    """

    def __init__(self, settings: Settings, use_of_owner: np.ndarray) -> None:
        types = settings.vehicles.values()
        self._use = use_of_owner
        self._full_kwh = np.array([battery.kwh for battery in settings.batteries])
        self._used = 1
        self.rows = np.zeros(1, VEHICLE)
        self.fleets = np.zeros(len(use_of_owner), FLEET)
        self.members = np.zeros(0, np.int32)
        self._members_used = 0
        self.owned = np.zeros((len(use_of_owner), len(types)), np.int32)

    def all_ids(self) -> np.ndarray:
        """Return the ids of all vehicles, whether they are still owned or not."""
        return np.arange(1, self._used)

    def owned_ids(self) -> np.ndarray:
        return np.flatnonzero(self.rows["last_day"][: self._used] == _STILL_OWNED)

    def count(self, ids: np.ndarray) -> np.ndarray:
        """Count some vehicles by owner and type."""
        counts = np.zeros_like(self.owned)
        np.add.at(counts, (self.rows["owner"][ids], self.rows["vehicle_type"][ids]), 1)
        return counts

    def add(
        self, owner: np.ndarray, place: np.ndarray, vehicle_type: np.ndarray, model_year: np.ndarray, day: int
    ) -> np.ndarray:
        """Make new vehicles, with rested drivers and full batteries. Returns their ids."""
        first = self._used
        self._used += len(owner)
        self.rows = grown(self.rows, first, self._used)
        given = np.array([owner, place, vehicle_type, model_year], np.int64)
        _commission(self.rows, first, given, day, self._use, self._full_kwh, self.owned)
        self.members, self._members_used = _enlist(
            self.rows, first, self._used, self.fleets, self.members, self._members_used
        )
        return np.arange(first, self._used)

    def remove(self, ids: np.ndarray, last_day: int) -> None:
        """Take vehicles out of their fleets for good. One that is out on a tour finishes it."""
        _retire(self.rows, np.array(ids, np.int64), last_day, self.fleets, self.members, self.owned)

    def place_for(
        self, owner: int, is_of_family: np.ndarray, banned: np.ndarray, first_year: np.ndarray
    ) -> tuple[int, int]:
        """Return the place for an owner's next vehicle of a family, and the vehicle to trade in for it.

        That is the last one that stands idle and is `banned`, or older than the `first_year` of its type.
        If there is none, it is `NO_VEHICLE`, and the place is the first that is free. The arrays are by type.
        """
        found: tuple[int, int] = _place_for(self.rows, self._ids_of(owner), is_of_family, banned, first_year)
        return found

    def fleet_of(self, owner: int) -> np.ndarray:
        """Return the ids of one owner's vehicles, the last that it got first."""
        return np.sort(self._ids_of(owner))[::-1]

    def _ids_of(self, owner: int) -> np.ndarray:
        first, _, owned, _ = self.fleets.item(owner)
        return self.members[first : first + owned]


@cached
def _commission(
    vehicles: np.ndarray,
    first_id: int,
    given: np.ndarray,
    day: int,
    use_of_owner: np.ndarray,
    full_kwh: np.ndarray,
    owned: np.ndarray,
) -> None:
    for number in range(given.shape[1]):
        vehicle = vehicles[first_id + number]
        vehicle.owner = given[0, number]
        vehicle.place = given[1, number]
        vehicle.vehicle_type = given[2, number]
        vehicle.model_year = given[3, number]
        vehicle.use = use_of_owner[vehicle.owner]
        vehicle.first_day = day
        vehicle.last_day = _STILL_OWNED
        vehicle.free_h = _LONG_AGO_H
        vehicle.charged_day = _NEVER
        vehicle.full_kwh = full_kwh[vehicle.vehicle_type]
        vehicle.kwh = vehicle.full_kwh
        vehicle.halt_left_h = NO_HALT
        vehicle.review_stop = NO_REVIEW
        owned[vehicle.owner, vehicle.vehicle_type] += 1


@cached
def _enlist(
    vehicles: np.ndarray, first_id: int, end_id: int, fleets: np.ndarray, members: np.ndarray, used: int
) -> tuple[np.ndarray, int]:
    for vehicle_id in range(first_id, end_id):
        fleet = fleets[vehicles[vehicle_id].owner]
        members, used = make_room(fleet, members, used)
        enlist(vehicles, vehicle_id, fleet, members)
    return members, used


@cached_in_place
def come_home(vehicles: np.ndarray, vehicle_id: int, fleets: np.ndarray, members: np.ndarray) -> None:
    """Note that a vehicle is back from its tour. One that was sold meanwhile is in no fleet."""
    vehicle = vehicles[vehicle_id]
    vehicle.is_out = False
    if vehicle.last_day == _STILL_OWNED:
        note_return(vehicles, vehicle_id, fleets[vehicle.owner], members)


@cached
def _retire(
    vehicles: np.ndarray,
    ids: np.ndarray,
    last_day: int,
    fleets: np.ndarray,
    members: np.ndarray,
    owned: np.ndarray,
) -> None:
    for leaving in ids:
        vehicle = vehicles[leaving]
        vehicle.last_day = last_day
        owned[vehicle.owner, vehicle.vehicle_type] -= 1
        strike_off(vehicles, leaving, fleets[vehicle.owner], members)


@cached
def _place_for(
    vehicles: np.ndarray,
    fleet: np.ndarray,
    is_of_family: np.ndarray,
    banned: np.ndarray,
    first_year: np.ndarray,
) -> tuple[int, int]:
    is_taken = np.zeros(len(fleet) + 1, np.bool_)
    traded_in = NO_VEHICLE
    its_place = -1
    for vehicle_id in fleet:
        vehicle = vehicles[vehicle_id]
        if not is_of_family[vehicle.vehicle_type]:
            continue
        if vehicle.place < len(is_taken):
            is_taken[vehicle.place] = True
        is_useless = banned[vehicle.vehicle_type] or vehicle.model_year < first_year[vehicle.vehicle_type]
        if is_useless and not vehicle.is_out and vehicle.place > its_place:
            traded_in = vehicle_id
            its_place = vehicle.place
    if traded_in != NO_VEHICLE:
        return its_place, traded_in
    place = 0
    while is_taken[place]:
        place += 1
    return place, NO_VEHICLE
