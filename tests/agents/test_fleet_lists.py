"""The owners' lists of vehicles stay true, whatever is bought, sold, sent out and brought home."""

import numba
import numpy as np
import pytest

import scenarios
from agents.carriers.fleet_lists import note_departure
from agents.carriers.vehicles import Vehicles, come_home

OWNERS = 3


@numba.njit
def send_out(rows, vehicle_id, fleets, members):
    note_departure(rows, vehicle_id, fleets[rows[vehicle_id].owner], members)
    rows[vehicle_id].is_out = True


@pytest.fixture(scope="module")
def settings():
    return scenarios.load("harbour").settings


@pytest.mark.parametrize("seed", range(5))
def test_each_list_holds_its_owners_vehicles_with_those_at_the_depot_first(settings, seed):
    random = np.random.default_rng(seed)
    vehicles = Vehicles(settings, np.zeros(OWNERS, np.int64))
    owner_of = {}  # of the vehicles that are still owned
    are_out = set()  # also those that were sold on their tour

    for _ in range(400):
        action = random.choice(["buy", "sell", "send", "send", "return"])
        at_depots = sorted(owner_of.keys() - are_out)
        if action == "buy":
            owners = random.integers(OWNERS, size=random.integers(4))
            zeros = np.zeros_like(owners)
            owner_of |= dict(zip(vehicles.add(owners, zeros, zeros, zeros, 1), owners, strict=True))
        elif action == "sell" and owner_of:
            sold = random.choice(sorted(owner_of))
            vehicles.remove(np.array([sold]), 1)
            del owner_of[sold]
        elif action == "send" and at_depots:
            leaving = random.choice(at_depots)
            send_out(vehicles.rows, leaving, vehicles.fleets, vehicles.members)
            are_out.add(leaving)
        elif action == "return" and are_out:
            returning = random.choice(sorted(are_out))
            come_home(vehicles.rows, returning, vehicles.fleets, vehicles.members)
            are_out.remove(returning)

        for owner, fleet in enumerate(vehicles.fleets):
            owned = {vehicle for vehicle, its_owner in owner_of.items() if its_owner == owner}
            assert vehicles.fleet_of(owner).tolist() == sorted(owned, reverse=True)
            at_depot = vehicles.members[fleet["first"] :][: fleet["at_depot"]]
            assert sorted(at_depot) == sorted(owned - are_out)
