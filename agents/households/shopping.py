"""The households' day: store visits, the car km and footfall that follow, and online orders."""

from dataclasses import dataclass

import numpy as np

from agents.state.columns import Table, chunks, repeat, runs, stack, take
from agents.state.deciders import Deciders
from agents.state.population import REFERENCE_VISITS, Population
from agents.state.streams import Streams, subkeys
from calibration.kernels import Count, JointProbit
from scenarios.errors import InputError
from scenarios.parsing.values import SATURDAY, SUNDAY
from scenarios.scenario import Scenario

MAX_ORDERS_A_DAY = 100_000_000


@dataclass
class ShoppingDay:
    by_zone: Table  # of the sampled residents
    footfall: np.ndarray  # in each zone's stores, as a multiple of the reference
    parcels: Table  # the columns that offers read, `key` and `absences`; `origin` is -1 where no road leads


@dataclass
class _Orders:
    """The week's online orders of one chunk of people."""

    count: np.ndarray  # by person
    usual: np.ndarray | None  # by person, at the kernel's own rate; only if a shopping kernel is net of them
    weekday: np.ndarray  # by order, one person's after another's


def _compact(counts: np.ndarray) -> np.ndarray:
    """The same counts in the smallest type that holds them."""
    return counts.astype(np.min_scalar_type(int(counts.max())))


class Shopping:
    """Draws each person's week at its start, and plays it out day by day.

    People are taken a chunk of whole households at a time, and all that is kept of a person's week is the
    store days and the days of their orders.
    """

    def __init__(
        self, scenario: Scenario, population: Population, streams: Streams, deciders: Deciders
    ) -> None:
        self._settings = scenario.settings
        self._population = population
        self._streams = streams
        self._deciders = deciders
        self._saturday = JointProbit(scenario.kernels["shopping_saturday"])
        self._sunday = JointProbit(scenario.kernels["shopping_sunday"])
        self._online = Count(scenario.kernels["online_orders"])
        weekday_is_net = self._saturday.file.net_of_online_orders
        self._is_net = [weekday_is_net] * SUNDAY + [self._sunday.file.net_of_online_orders]  # by weekday
        self._car_share = scenario.zones.quantity(scenario.settings.households.car_share)
        self._zones = len(scenario.zones)
        self._chunks = chunks(population.persons.household)
        self._adults = np.zeros(self._zones, np.int64)
        for rows in self._chunks:
            self._adults += self._by_zone(self._zone(rows))
        # The plan, with an entry for each chunk, and what it was drawn for.
        self._store_days: list[np.ndarray] = []
        self._store_week: int | None = None
        self._order_week, self._growth = 0, np.ones(self._zones)
        self._orders = [self._draw_orders(rows) for rows in self._chunks]

    def typical_parcels(self) -> Table:
        """A seventh of the week's online orders, as if they came on one day."""
        person = [np.empty(0, np.int64)]
        for rows, orders in zip(self._chunks, self._orders, strict=True):
            person.append(rows.start + np.repeat(np.arange(len(orders.count)), orders.count)[::7])
        buyers = np.concatenate(person)
        parcels = self._parcels(buyers, self._keys(buyers), 0)
        return take(parcels, np.flatnonzero(parcels["origin"] >= 0))

    def play(
        self, day: int, online_growth: np.ndarray | None = None, with_parcels: bool = True
    ) -> ShoppingDay:
        """One day. Days before the first are numbered 0, -1 and so on.

        `online_growth`, by zone, multiplies today's rate of online orders. The day is then just what it would
        be had `online_scale` always been that much higher: the same orders and more, the same store visits
        less some. If it is not `with_parcels`, the day's online orders are left out.
        """
        calendar = self._settings.calendar
        rules = self._settings.households
        week = (calendar.weekday(1) + day - 1) // 7
        self._plan(week, np.ones(self._zones) if online_growth is None else np.array(online_growth, float))

        visits, by_car, ordered = np.zeros((3, self._zones), np.int64)
        parcels = [self._parcels(np.empty(0, np.int64), np.empty(0, np.uint64), day)]
        for rows, store_days, orders in zip(self._chunks, self._store_days, self._orders, strict=True):
            shoppers = self._present(self._shoppers(rows, store_days, orders, day))
            zone = self._zone(shoppers)
            drives = self._streams.uniform("by car", self._keys(shoppers), day) < self._car_share[zone]
            visits += self._by_zone(zone)
            by_car += self._by_zone(zone[drives])

            if not with_parcels:
                continue
            today = np.flatnonzero(orders.weekday == calendar.weekday(day))
            ends = np.cumsum(orders.count, dtype=int)
            person = np.repeat(np.arange(len(ends)), orders.count)[today]
            rank = today - ends[person] + orders.count[person]
            person += rows.start
            if self._population.gone_households:
                stays = np.isin(person, self._present(person))
                person = person[stays]
                rank = rank[stays]
            ordered += self._by_zone(self._zone(person))
            parcels.append(self._parcels(person, subkeys(self._keys(person), rank), day))

        car_km = by_car * 2 * self._population.catchments.trip_km
        by_zone = {
            "adults": self._adults,
            "store_visits": visits,
            "car_km": car_km,
            "car_co2_kg": car_km * rules.car_energy_per_km * self._settings.fuels[rules.car_fuel].co2_kg,
            "online_orders": ordered,
        }
        return ShoppingDay(by_zone, self._footfall(visits), stack(parcels))

    def nothing(self) -> Table:
        """A day's `by_zone` with nobody in it."""
        counts = np.zeros(self._zones, np.int64)
        amounts = np.zeros(self._zones)
        return {
            "adults": counts,
            "store_visits": counts,
            "car_km": amounts,
            "car_co2_kg": amounts,
            "online_orders": counts,
        }

    def _plan(self, week: int, growth: np.ndarray) -> None:
        if week != self._store_week:
            self._store_week = week
            self._store_days = [self._draw_store_days(rows, week) for rows in self._chunks]
        if week != self._order_week or (growth != self._growth).any():
            self._order_week = week
            self._growth = growth
            self._orders = [self._draw_orders(rows) for rows in self._chunks]

    def _draw_store_days(self, rows: slice, week: int) -> np.ndarray:
        """One bit a day. Every choice of so many weekdays among the five is equally likely."""
        keys = self._keys(rows)
        streams = self._streams
        weekdays, on_saturday, on_sunday = self._deciders.decide(
            "choose_shopping_days",
            self._population.persons.household[rows],
            self._saturday,
            self._sunday,
            self._persons(rows),
            streams.for_kernel("shopping", keys, week),
        )
        days = on_saturday.astype(np.uint8) << SATURDAY | on_sunday.astype(np.uint8) << SUNDAY
        left = weekdays.astype(np.int64)
        for weekday in range(5):
            today = streams.uniform(f"weekday {weekday}", keys, week) * (5 - weekday) < left
            days |= today.astype(np.uint8) << weekday
            left -= today
        return days

    def _draw_orders(self, rows: slice) -> _Orders:
        """A count is a quantile of the person's one number for the week, so a higher rate only adds to it."""
        growth = self._growth[self._zone(rows)]
        counts = []
        for run in runs(growth):
            part = slice(rows.start + run.start, rows.start + run.stop)
            random = self._streams.for_kernel("online", self._keys(part), self._order_week)
            days = 7 * self._settings.households.online_scale * float(growth[run.start])
            household = self._population.persons.household[part]
            counts.append(
                self._deciders.decide(
                    "choose_online_orders", household, self._online, self._persons(part), days, random
                )
            )
        count = np.concatenate(counts)
        self._check_limit(int(count.sum()) / len(count))
        person, rank = repeat(count)
        keys = subkeys(self._keys(rows.start + person), rank)
        u = self._streams.uniform("order day", keys, self._order_week)
        usual = None
        if any(self._is_net):
            random = self._streams.for_kernel("online", self._keys(rows), self._order_week)
            usual = _compact(self._online.draw(self._persons(rows), random, 7))
        return _Orders(count=_compact(count), usual=usual, weekday=(7 * u).astype(np.int8))

    def _check_limit(self, weekly_mean: float) -> None:
        """Judged from one chunk's mean, so as to stop before memory runs out."""
        if (a_day := weekly_mean * self._adults.sum() / 7) > MAX_ORDERS_A_DAY:
            raise InputError(
                f"online orders come to about {a_day:,.0f} a day, over the limit of {MAX_ORDERS_A_DAY:,}; "
                "check kernels.online_orders and households.online_scale, or lower sample"
            )

    def _shoppers(self, rows: slice, store_days: np.ndarray, orders: _Orders, day: int) -> np.ndarray:
        """Those who visit a store today: as they planned, unless online orders change that.

        Each order replaces `online_substitution` of the week's planned visits. A kernel that is net of
        online orders has already left out what the usual ones replace. There only the orders beyond those
        replace a visit, and each order short of them brings as much of a visit back, on a day without one.
        """
        weekday = self._settings.calendar.behaves_as(day)
        extra_orders = orders.count.astype(float)
        if self._is_net[weekday]:
            extra_orders -= orders.usual
        planned = store_days & (1 << weekday) != 0
        may_change = np.flatnonzero(np.where(planned, extra_orders > 0, extra_orders < 0))
        planned_days = np.bitwise_count(store_days[may_change])
        like_days = np.where(planned[may_change], planned_days, 7 - planned_days)
        chance = self._settings.households.online_substitution * np.abs(extra_orders[may_change]) / like_days
        changes = self._streams.uniform("skip visit", self._keys(rows.start + may_change), day) < chance
        planned[may_change[changes]] ^= True
        return rows.start + np.flatnonzero(planned)

    def _persons(self, rows: slice) -> Table:
        """The columns that kernels see."""
        population = self._population
        household = population.persons.household[rows].astype(np.int64)
        return population.persons.traits(rows) | {
            "household_size": population.households.size[household],
            "household_id": population.first_household_id + household,
        }

    def _present(self, person: np.ndarray) -> np.ndarray:
        """Without the members of households that were removed from the model."""
        if not (gone := self._population.gone_households):
            return person
        return np.asarray(person[~np.isin(self._population.persons.household[person], gone)])

    def _keys(self, rows: slice | np.ndarray) -> np.ndarray:
        persons = self._population.persons
        return subkeys(self._population.households.key.take(persons.household[rows]), persons.rank[rows])

    def _zone(self, rows: slice | np.ndarray) -> np.ndarray:
        population = self._population
        return population.sites.zone.take(population.households.site.take(population.persons.household[rows]))

    def _by_zone(self, zone: np.ndarray) -> np.ndarray:
        return np.bincount(zone, minlength=self._zones)

    def _footfall(self, visits: np.ndarray) -> np.ndarray:
        """Residents of a zone with nobody in the sample are taken to shop at the sample's mean rate."""
        catchments = self._population.catchments
        mean = visits.sum() / max(self._adults.sum(), 1)
        rate = np.where(self._adults > 0, visits / np.maximum(self._adults, 1), mean)
        reference = REFERENCE_VISITS * catchments.adults @ catchments.shares
        return np.asarray(
            (rate * catchments.adults) @ catchments.shares / np.where(reference > 0, reference, 1)
        )

    def _parcels(self, person: np.ndarray, keys: np.ndarray, day: int) -> Table:
        rules = self._settings.parcels
        households = self._population.households
        household = self._population.persons.household[person]
        weight_kg = rules.median_kg * np.exp(
            rules.weight_spread * self._streams.normal("parcel weight", keys, day)
        )
        # Visits that will find nobody in before the first that does not: geometric, and the same for all of a
        # household's parcels of one day.
        u = self._streams.uniform("absence", households.key[household], day)
        absences = np.log(u) / np.log(rules.failure_rate) if rules.failure_rate else 0 * u
        network = self._population.network
        door = households.site[household].astype(np.int64)
        terminal = network.terminal_of_zone[self._population.sites.zone[door]]
        return {
            "household": household.astype(np.int64),
            "shipper": np.full(len(household), -1, np.int8),
            # Online orders lie packed at the terminal nearest the household, if a road leads there.
            "origin": np.where(terminal >= 0, network.parcel_source[terminal], -1),
            "door": door,
            "key": subkeys(keys, day),
            "weight_kg": np.minimum(weight_kg, rules.max_kg),
            "absences": np.minimum(absences, np.iinfo(np.int8).max).astype(np.int8),
        }
