"""Which vehicles each owner has, and which of them stand at its depot, compiled.

The ids of one fleet lie side by side in one long array, `members`. Those at the depot come first. So a tour
that needs a vehicle never looks at those that are out, and a large fleet is read quickly.
`fleet` is a record of `FLEET`, and `vehicles` are the rows of `VEHICLE`.
"""

from typing import Any

import numba
import numpy as np

from calibration.compiling import allocating, compiled, inlined, record_type

FLEET = record_type(
    [
        ("first", np.int32),  # where its ids begin in `members`
        ("room", np.int32),  # how many ids fit there
        ("owned", np.int32),
        ("at_depot", np.int32),
    ]
)


# Numba pastes these two into their callers, as code that counts no references may not return a view.


@numba.njit(inline="always")
def whole_fleet(fleet: Any, members: np.ndarray) -> np.ndarray:
    """Return the ids of a fleet's vehicles, in no particular order."""
    return members[fleet.first : fleet.first + fleet.owned]


@numba.njit(inline="always")
def at_depot(fleet: Any, members: np.ndarray) -> np.ndarray:
    """Return the ids of a fleet's vehicles that are not out on a tour, in no particular order."""
    return members[fleet.first : fleet.first + fleet.at_depot]


@allocating
def make_room(fleet: Any, members: np.ndarray, used: int) -> tuple[np.ndarray, int]:
    """See that a fleet can take one more vehicle. A full one moves behind the `used` part of `members`.

    Returns `members`, which is replaced if it had to grow, and how much of it is used now.
    """
    if fleet.owned < fleet.room:
        return members, used
    fleet.room = max(2 * fleet.room, 1)
    if used + fleet.room > len(members):
        longer = np.empty(2 * (used + fleet.room), members.dtype)
        for position in range(used):
            longer[position] = members[position]
        members = longer
    for slot in range(fleet.owned):
        members[used + slot] = members[fleet.first + slot]
    fleet.first = used
    return members, used + fleet.room


@compiled
def enlist(vehicles: np.ndarray, vehicle_id: int, fleet: Any, members: np.ndarray) -> None:
    """Add a vehicle to a fleet that has room for it. It stands at the depot."""
    vehicles[vehicle_id].slot = fleet.owned
    members[fleet.first + fleet.owned] = vehicle_id
    fleet.owned += 1
    note_return(vehicles, vehicle_id, fleet, members)


@compiled
def strike_off(vehicles: np.ndarray, vehicle_id: int, fleet: Any, members: np.ndarray) -> None:
    """Take a vehicle out of its fleet, whether it is at the depot or not."""
    if not vehicles[vehicle_id].is_out:
        note_departure(vehicles, vehicle_id, fleet, members)
    fleet.owned -= 1
    _move(vehicles, vehicle_id, fleet.owned, fleet, members)


@compiled
def note_departure(vehicles: np.ndarray, vehicle_id: int, fleet: Any, members: np.ndarray) -> None:
    """Take a vehicle off the list of those at the depot."""
    fleet.at_depot -= 1
    _move(vehicles, vehicle_id, fleet.at_depot, fleet, members)


@compiled
def note_return(vehicles: np.ndarray, vehicle_id: int, fleet: Any, members: np.ndarray) -> None:
    """Put a vehicle on the list of those at the depot."""
    _move(vehicles, vehicle_id, fleet.at_depot, fleet, members)
    fleet.at_depot += 1


@inlined
def _move(vehicles: np.ndarray, vehicle_id: int, slot: int, fleet: Any, members: np.ndarray) -> None:
    """Let a vehicle change places with the one in this slot of its fleet."""
    own_slot = vehicles[vehicle_id].slot
    other_id = members[fleet.first + slot]
    members[fleet.first + own_slot] = other_id
    vehicles[other_id].slot = own_slot
    members[fleet.first + slot] = vehicle_id
    vehicles[vehicle_id].slot = slot
