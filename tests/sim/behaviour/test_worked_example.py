"""A depot and three customers on the corners of a 10 km square. Every expected figure is worked out here.

Each customer takes 500 kg a day. One 2 t truck drives at 40 km/h; a stop takes 10 minutes and 3 a tonne.
"""

from pytest import approx

import sim

LOADING_H, UNLOADING_H, LEG_H = 14.5 / 60, 11.5 / 60, 0.25
# At 40 km/h the truck burns 0.15 l/km empty and 0.25 full. It drives 10 km each at 3/4, 1/2, 1/4 and no load.
LITRES = 10 * (0.225 + 0.2 + 0.175 + 0.15)


def test_one_tour_goes_round_the_square(square):
    (tour,) = square().tours.itertuples()
    assert (tour.km, tour.empty_km, tour.stops, tour.peak_load_kg) == approx((40, 10, 3, 1500))
    assert (tour.start_h, tour.end_h) == approx((7, 7 + LOADING_H + 3 * UNLOADING_H + 4 * LEG_H))
    assert (tour.fuel_l, tour.co2_kg) == approx((LITRES, LITRES * 2.62))
    assert tour.nox_g == approx(10 * (2.5 + 2 + 1.5 + 1))


def test_shipments_arrive_in_turn_and_share_co2_by_tonne_km(square):
    results = square()
    shipments = results.shipments.sort_values("delivered_h")
    assert list(shipments.delivered_h) == approx(
        [7 + LOADING_H + k * (LEG_H + UNLOADING_H) for k in (1, 2, 3)]
    )
    assert list(shipments.co2_kg) == approx([LITRES * 2.62 * k / 6 for k in (1, 2, 3)])
    assert (results.totals["load_factor"], results.totals["empty_share"]) == approx((30 / 80, 0.25))


def test_cost_is_wage_fixed_cost_fuel_and_upkeep(square):
    wage = 2192.6 * 2.302585093 + 3739.3  # ten employees
    hours = LOADING_H + 3 * UNLOADING_H + 4 * LEG_H
    assert square().tours.cost.item() == approx((wage + 2500) * hours / 8 + 71 * LITRES + 6 * 40)


def test_the_peak_slows_the_truck_and_raises_its_fuel(square):
    tour = square({"calendar.peak_hours": [[6, 12]], "calendar.peak_speed_factor": 0.5}).tours.iloc[0]
    assert tour.end_h == approx(7 + LOADING_H + 3 * UNLOADING_H + 8 * LEG_H)
    assert tour.fuel_l == approx(LITRES + 40 * (2 / 20 - 2 / 40))


def test_a_leg_that_leaves_the_peak_speeds_up(square):
    peak = {"calendar.peak_hours": [[6, 7 + LOADING_H + 0.25]], "calendar.peak_speed_factor": 0.5}
    first = square(peak).table("legs").iloc[0]
    assert first.driving_h == approx(0.25 + 5 / 40)  # 5 km at 20 km/h, then 5 km at 40


def test_ton_km_method(square):
    litres = 30 * 14.0 / 0.375**0.812 / 2000**0.658
    by_ton_km = square({"emissions.method": "ton_km"}).totals
    assert by_ton_km["co2_kg"] == approx(litres * 2.62)
    assert by_ton_km["road_co2_speed_curves_kg"] == approx(LITRES * 2.62)
    assert square().totals["road_co2_ton_km_kg"] == approx(litres * 2.62)


def test_an_electric_truck_uses_the_grid(square):
    totals = square({"vehicles.small.fuel": "electricity"}).totals
    assert (totals["fuel_l"], totals["electricity_kwh"], totals["co2_kg"]) == approx(
        (0, LITRES, LITRES * 0.423)
    )


def test_the_truck_waits_for_opening_time(square):
    shipments = square({"sectors.shops.open_hours": [9, 18]}).shipments
    assert shipments.delivered_h.min() == approx(9 + UNLOADING_H)


def test_loads_that_miss_the_cutoff_leave_next_morning(square):
    results = square({"days": 2, "shippers.ready_hours": [13, 13]})
    assert results.tours.start_h.tolist() == [24 + 7, 48 + 7]
    assert set(results.shipments.status) == {"delivered"}


def test_a_full_truck_does_not_wait_for_the_cutoff(square):
    ready_at_nine = {"shippers.ready_hours": [9, 9]}
    assert square(ready_at_nine).tours.start_h.tolist() == [12]
    assert square(ready_at_nine | {"vehicles.small.capacity_kg": 1600}).tours.start_h.tolist() == [9]


def test_with_one_truck_tours_follow_each_other(square):
    results = square({"vehicles.small.capacity_kg": 501, "fleets.reserve": 0.01, "fleets.growth": 0})
    tours = results.tours.sort_values("start_h")
    assert tours.vehicle_id.nunique() == 1
    assert list(tours.start_h[1:]) == approx(list(tours.end_h[:-1]))
    assert tours.km.sum() == approx(40 + 2 * 200**0.5)


def test_a_long_haul_breaks_rests_and_runs_past_midnight(square):
    # 400 km each way to one customer: 4 h, a break, 4 h, a break, 1 h, the daily rest, 1 h. Coming back, 3 h
    # are left of the stint and 8 h of the day: 3 h, break, 4 h, break, 1 h, rest, 2 h.
    far = {
        "zones.columns.x_km": "40 * x_km",
        "zones.columns.buyers": "zone == 'a'",
        "commodities.goods.attraction": "buyers",
    }
    results = square(far | {"days": 3, "calendar.freight_activity": [1, 0, 0, 0, 0, 0, 0]})
    out, back = results.table("legs").itertuples()
    assert out.arrive_h == approx(12 + LOADING_H + 10 + 1 + 9)  # a long haul leaves at the cut-off
    assert back.arrive_h == approx(out.arrive_h + LOADING_H + 10 + 1 + 9)
    assert results.tours.rest_h.item() == approx(18)


def test_a_tour_under_way_at_the_end_of_the_run_counts_whole(square):
    late = {f"operations.own_small.{key}": 23 for key in ("open_h", "cutoff_h")}
    results = square(late)
    tour = results.tours.iloc[0]
    assert (tour.finished, tour.end_h, tour.km) == (
        True,
        approx(23 + LOADING_H + 3 * UNLOADING_H + 4 * LEG_H),
        approx(40),
    )
    assert results.totals["co2_kg"] == approx(LITRES * 2.62)
    assert set(results.shipments.status) == {"delivered"}


def test_a_run_that_is_written_has_the_same_totals(square, square_file):
    assert sim.run(square_file).totals == approx(square().totals)
