"""Change one thing, and see the result move the way it should."""

NO_LEARNING = {"carriers.learning_rate": 0}  # so that both runs make the same choices


def test_later_cutoffs_raise_load_factors(town, play):
    def load_factor(cutoff_h):
        operations = ("own_large", "own_small", "own_light", "hire_charter_large", "hire_charter_small")
        local = {"commodities.goods.decay": "exponential", "commodities.goods.beta": 0.05, "days": 5}
        local["sectors.shops.open_hours"] = [0, 24]  # or a late start would run into closing time
        later = {f"operations.{name}.cutoff_h": cutoff_h for name in operations}
        later |= {f"operations.{name}.{key}": 0 for name in operations for key in ("promise_h", "spread_h")}
        tours = play(town(NO_LEARNING | local | later)).tours.query("operation in @operations and day > 1")
        return 1000 * tours.tonne_km.sum() / (tours.km * tours.capacity_kg).sum()

    assert load_factor(15) > 1.03 * load_factor(11)


def test_fewer_docks_lengthen_waits(town, play):
    def waits(bays):
        return play(town(NO_LEARNING | {"docks.receiver_bays": bays, "docks.terminal_bays": bays}))

    one, two, plenty = (waits(bays).totals["dock_queue_h"] for bays in (1, 2, 500))
    assert one > two > plenty == 0


def test_more_online_shopping_gives_more_parcels_and_fewer_store_trips(town, play):
    before, after = (play(town({"days": 7, "households.online_scale": scale})) for scale in (1, 3))
    assert after.totals["parcels"] > 2.5 * before.totals["parcels"]
    assert after.totals["store_visits"] < 0.9 * before.totals["store_visits"]
    assert after.totals["car_km"] < before.totals["car_km"]
    assert (
        after.summary["by_commodity"]["groceries"]["tonnes"]
        < before.summary["by_commodity"]["groceries"]["tonnes"]
    )


def test_weekends_and_holidays_differ_from_weekdays(town, play):
    days = play(town({"days": 7, "calendar.holidays": [3]})).summary["by_day"]
    monday, holiday, saturday, sunday = (days[day] for day in "1367")
    assert monday["tonnes"] > saturday["tonnes"] > max(sunday["tonnes"], holiday["tonnes"])
    assert (
        min(saturday["store_visits"], sunday["store_visits"], holiday["store_visits"])
        > monday["store_visits"]
    )


def test_too_few_vehicles_delay_goods_until_fleets_grow(town, play):
    short = {"days": 2, "fleets.reserve": 0.1, "commodities.goods.tonnes_per_day": 300}
    fixed, growing = (play(town(short | {"fleets.growth": growth})) for growth in (0, 1))
    slow, quick = ((run.shipments.delivered_h - run.shipments.ready_h).mean() for run in (fixed, growing))
    assert slow > 1.5 * quick
    assert sum(growing.summary["vehicles_owned"].values()) > sum(fixed.summary["vehicles_owned"].values())


def test_realised_costs_change_the_next_days_quotes(town, play):
    def quotes(rate):
        shipments = play(town({"days": 5, "carriers.learning_rate": rate})).shipments
        return shipments.dropna(subset="expected_cost").set_index("shipment_id").sort_index()

    stubborn, learning = quotes(0), quotes(0.5)
    assert stubborn.query("day == 1").expected_cost.equals(learning.query("day == 1").expected_cost)

    def miss(shipments):
        late = shipments.query("day >= 3 and status == 'delivered'").groupby("operation")
        return (late.cost.sum() - late.expected_cost.sum()).abs().sum() / late.cost.sum().sum()

    assert miss(learning) < miss(stubborn)


def test_a_cheaper_ship_wins_tonnes(town, play):
    costly, cheap = (play(town({"services.ferry.rate_per_t": rate})).summary for rate in (8000, 0))
    assert cheap["by_mode"]["ship"]["tonnes"] > costly["by_mode"].get("ship", {"tonnes": 0})["tonnes"]
