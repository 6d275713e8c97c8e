"""The households' day: store visits, the car km and footfall that follow, and online orders."""

from dataclasses import dataclass

import numpy as np

from agents.columns import Table, repeat
from agents.household import Household
from agents.population import Population
from agents.streams import Streams, subkeys
from agents.synthesis.flows import REFERENCE_VISITS
from calibration.kernels import Count, JointProbit
from scenarios.scenario import Scenario
from scenarios.settings.values import SATURDAY, SUNDAY


@dataclass
class ShoppingDay:
    by_zone: Table  # of the sampled residents
    footfall: np.ndarray  # in each zone's stores, as a multiple of the reference
    parcels: Table


class Shopping:
    """Draws each person's week at its start, and plays it out day by day."""

    def __init__(
        self, scenario: Scenario, population: Population, streams: Streams, agent: type[Household]
    ) -> None:
        self._settings, self._population, self._streams, self._agent = (
            scenario.settings,
            population,
            streams,
            agent,
        )
        self._saturday = JointProbit(scenario.kernels["shopping_saturday"])
        self._sunday = JointProbit(scenario.kernels["shopping_sunday"])
        self._online = Count(scenario.kernels["online_orders"])
        self._zones = len(scenario.zones)
        self._zone = population.sites.zone[population.households.site][population.persons.household]
        self._adults = self._by_zone(np.arange(len(self._zone)))
        self._car_share = scenario.zones.quantity(scenario.settings.households.car_share)
        self._plan_week(0)

    def orders_a_day(self) -> np.ndarray:
        """Each household's online orders in the current week's plan, as a daily mean."""
        household = self._population.persons.household[self._order_person]
        return np.bincount(household, minlength=len(self._population.households.key)) / 7

    def play(self, day: int) -> ShoppingDay:
        calendar, rules = self._settings.calendar, self._settings.households
        keys, catchments = self._population.persons.key, self._population.catchments
        week = (calendar.weekday(1) + day - 1) // 7
        if week != self._week:
            self._plan_week(week)

        planned = np.flatnonzero(self._store_days & (1 << calendar.behaves_as(day)))
        shoppers = planned[self._streams.uniform("skip visit", keys[planned], day) >= self._skip[planned]]
        by_car = self._streams.uniform("by car", keys[shoppers], day) < self._car_share[self._zone[shoppers]]
        visits = self._by_zone(shoppers)
        car_km = self._by_zone(shoppers[by_car]) * 2 * catchments.trip_km
        ordering = self._order_weekday == calendar.weekday(day)
        by_zone = {
            "adults": self._adults,
            "store_visits": visits,
            "car_km": car_km,
            "car_co2_kg": car_km * rules.car_energy_per_km * self._settings.fuels[rules.car_fuel].co2_kg,
            "online_orders": self._by_zone(self._order_person[ordering]),
        }
        parcels = self._parcels(self._order_person[ordering], self._order_key[ordering], day)
        return ShoppingDay(by_zone, self._footfall(visits), parcels)

    def _plan_week(self, week: int) -> None:
        persons, streams, rules = self._population.persons, self._streams, self._settings.households
        names = ("male", "age", "head_or_spouse", "employed", "near_station")
        table = {name: getattr(persons, name) for name in names}
        table["household_size"] = self._population.households.size[persons.household]
        table["household_id"] = len(self._population.fleet) + 1 + persons.household
        weekdays, on_saturday, on_sunday = self._agent.choose_shopping_days(
            self._saturday, self._sunday, table, streams.for_kernel("shopping", persons.key, week)
        )
        orders = self._agent.choose_online_orders(
            self._online, table, 7 * rules.online_scale, streams.for_kernel("online", persons.key, week)
        )

        # One bit a day. Every choice of so many weekdays among the five is equally likely.
        days = on_saturday.astype(np.uint8) << SATURDAY | on_sunday.astype(np.uint8) << SUNDAY
        left = weekdays.astype(np.int64)
        for weekday in range(5):
            today = streams.uniform(f"weekday {weekday}", persons.key, week) * (5 - weekday) < left
            days |= today.astype(np.uint8) << weekday
            left -= today
        self._week, self._store_days = week, days
        self._skip = rules.online_substitution * orders / np.maximum(np.bitwise_count(days), 1)
        self._order_person, rank = repeat(orders)
        self._order_key = subkeys(persons.key[self._order_person], rank)
        self._order_weekday = (7 * streams.uniform("order day", self._order_key, week)).astype(np.int8)

    def _by_zone(self, persons: np.ndarray) -> np.ndarray:
        return np.bincount(self._zone[persons], minlength=self._zones)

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
        rules, households = self._settings.parcels, self._population.households
        household = self._population.persons.household[person]
        weight_kg = rules.median_kg * np.exp(
            rules.weight_spread * self._streams.normal("parcel weight", keys, day)
        )
        # Visits that will find nobody in before the first that does not: geometric, and the same for all of a
        # household's parcels of one day.
        u = self._streams.uniform("absence", households.key[household], day)
        absences = np.log(u) / np.log(rules.failure_rate) if rules.failure_rate else 0 * u
        return {
            "household": household,
            "weight_kg": np.minimum(weight_kg, rules.max_kg),
            "absences": absences.astype(np.int64),
        }
