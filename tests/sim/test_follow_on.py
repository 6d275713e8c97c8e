"""Follow-on orders share trucks with a run's last loads. No more of them are simulated than that takes."""

import numpy as np
import pytest

import sim
from sim import follow_on
from sim.events.state.records import NOBODY, Outcome, as_loads
from sim.events.state.store import Store

FIRST_FOLLOW_ON = 10


def store_with(**columns):
    store = Store()
    store.first_follow_on = FIRST_FOLLOW_ON
    rows = store.new_loads(len(columns["shipment"]))
    for name, values in columns.items():
        store.rows.loads[name][rows] = values
    return store


def add_tour(store, loads, outcomes, *, vehicle_type=0, service=NOBODY):
    rides = store.new_rides(as_loads(np.array(loads)), handler=0, pickup=0, drop=1, outcome=0)
    rides["outcome"] = outcomes
    tour = store.new_tour()
    store.set_route(tour, store.rows.stops[:0], rides)
    tour.vehicle_type = vehicle_type
    tour.service = service
    return tour


def test_a_new_order_can_meet_neither_a_delivered_load_nor_one_that_is_a_stage_ahead():
    # At its shipper, on board, delivered, at a hub, at its last terminal, and back for a second attempt.
    store = store_with(
        shipment=[1, 2, 3, 4, 5, 6],
        moved=[0, 0, 0, 1, 1, 1],
        stages_left=[0, 0, 0, 1, 0, 0],
        attempts=[0, 0, 0, 0, 0, 1],
    )
    add_tour(store, [1, 2], [Outcome.ON_BOARD, Outcome.DELIVERED])
    assert set(store.shipments_to_meet()) - {0} == {1, 2, 4, 6}


@pytest.mark.parametrize(
    ("queue", "expected"), [([1, 2], True), ([0, 1], False), ([1, 3], False), ([1, 4], False)]
)
def test_a_queue_may_be_left_lying_only_if_it_holds_nothing_but_direct_follow_ons(queue, expected):
    store = store_with(shipment=[9, 10, 11, 12, 13], moved=[0, 0, 0, 1, 0], stages_left=[0, 0, 0, 0, 2])
    assert store.are_direct_follow_ons(as_loads(np.array(queue))) is expected


def test_only_truck_tours_of_follow_ons_alone_are_forgotten_and_only_what_arrived_is_freed():
    store = store_with(shipment=[9, 10, 11, 12, 13, 14, 15])
    tours = [
        add_tour(store, [0, 1], Outcome.DELIVERED),
        add_tour(store, [2, 3, 4], [Outcome.DELIVERED, Outcome.HANDED_OVER, Outcome.GIVEN_UP]),
        add_tour(store, [5], Outcome.DELIVERED, vehicle_type=1),
        add_tour(store, [6], Outcome.HANDED_OVER, service=0),
    ]
    is_forgotten = store.free_follow_ons(tours, but_for_types=np.array([False, True]))
    assert is_forgotten.tolist() == [False, True, False, False]
    assert store.open_shipments()[0].tolist() == [9, 10, 0, 12, 0, 14, 15]


def test_a_single_day_is_driven_much_as_if_every_order_followed_on(town, monkeypatch):
    def vehicle_km():
        return sim.run(town({"days": 1, "warmup_days": 0, "replications": 4})).summary["totals"]["vehicle_km"]

    with_those_needed = vehicle_km()
    monkeypatch.setattr(Store, "are_direct_follow_ons", lambda *_: False)
    monkeypatch.setattr(follow_on.FollowOn, "begin_day", lambda *_: None)
    with monkeypatch.context() as patch:
        patch.setattr(follow_on.FollowOn, "are_needed", lambda _, orders: np.ones(len(orders["key"]), bool))
        with_all = vehicle_km()
    monkeypatch.setattr(
        follow_on.FollowOn, "are_needed", lambda _, orders: np.zeros(len(orders["key"]), bool)
    )
    with_none = vehicle_km()

    assert with_those_needed == pytest.approx(with_all, rel=0.02)
    assert with_none > 1.05 * with_all
