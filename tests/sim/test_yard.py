"""Cutting loads to size, and finding a waiting tour its driver, against plain Python on random cases."""

import numpy as np
import pytest

from agents.carriers.fleet_lists import FLEET
from agents.carriers.vehicles import VEHICLE
from sim.events.on_road.yard import next_that_may_start
from sim.events.state.records import LIMITS, NOBODY, TOUR, as_loads
from sim.events.state.store import Store


@pytest.mark.parametrize("seed", range(10))
def test_cutting_keeps_every_shipments_weight_in_the_fewest_pieces(seed):
    rng = np.random.default_rng(seed)
    weight_kg = rng.integers(1, 40, 30) * 250.0
    most_kg = rng.choice([1000.0, 2500.0], 30)
    store = Store()
    rows = store.new_loads(30)
    store.rows.loads["shipment"][rows] = np.arange(30)
    store.rows.loads["weight_kg"][rows] = weight_kg

    queue = store.split(as_loads(rows), most_kg)
    pieces = store.rows.loads.take(queue)
    assert (pieces["weight_kg"] <= most_kg[pieces["shipment"]]).all()
    assert np.bincount(pieces["shipment"], pieces["weight_kg"]).tolist() == weight_kg.tolist()
    assert np.bincount(pieces["shipment"]).tolist() == np.ceil(weight_kg / most_kg).tolist()


@pytest.mark.parametrize("seed", range(30))
def test_the_first_waiting_tour_with_a_driver_is_found(seed):
    rng = np.random.default_rng(seed)
    now_h = 40.0
    limits = np.array([(4, 0.5, 9, 13, 11)], LIMITS)
    vehicles = np.zeros(9, VEHICLE)  # row 0 is no vehicle
    vehicles["vehicle_type"] = rng.integers(0, 5, 9)
    vehicles["is_out"] = rng.random(9) < 0.5
    vehicles["free_h"] = rng.uniform(27, 40, 9)
    vehicles["duty_ends_h"] = rng.uniform(38, 46, 9)
    vehicles["driven_h"] = rng.uniform(0, 9, 9)
    members = 1 + np.argsort(vehicles["is_out"][1:]).astype(np.int32)  # those at the depot first
    fleets = np.array([(0, 8, 8, (~vehicles["is_out"][1:]).sum())], FLEET)
    tours = np.zeros(6, TOUR)
    tours["truck_types"] = NOBODY
    tours["truck_types"][:, :2] = rng.integers(0, 5, (6, 2))
    tours["planned_h"] = rng.uniform(1, 8, 6)
    tours["planned_driving_h"] = tours["planned_h"] / 2

    def can_drive(vehicle, tour):
        is_rested = vehicle["free_h"] + 11 <= now_h
        ends_on_duty = now_h + tour["planned_h"] <= vehicle["duty_ends_h"]
        has_hours = ends_on_duty and vehicle["driven_h"] + tour["planned_driving_h"] <= 9
        return (
            not vehicle["is_out"]
            and vehicle["vehicle_type"] in tour["truck_types"]
            and (is_rested or has_hours)
        )

    queue = rng.permutation(6)
    may_start = [any(can_drive(vehicle, tours[row]) for vehicle in vehicles[1:]) for row in queue]
    found = next_that_may_start(tours, queue, vehicles, fleets, members, limits, now_h)
    assert found == [*may_start, True].index(True)
