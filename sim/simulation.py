"""The parts of one replication, and its day."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np

from agents.carriers.ownership import Ownership
from agents.carriers.usual_work import ChargedWork
from agents.households.shopping import Shopping
from agents.offers.costs import Costs
from agents.offers.market import Market
from agents.offers.tariff import RoadCharges, Tariff
from agents.roster import Roster
from agents.shippers.expected_work import ExpectedWork
from agents.shippers.operations import OperationChoice
from agents.shippers.ordering import Ordering
from agents.shippers.receivers import Receivers
from agents.sources import make_sources
from agents.sources.expected import ExpectedShifts
from agents.state.columns import Table
from agents.state.population import OwnerKind
from agents.state.streams import Streams
from agents.synthesis import synthesise
from agents.synthesis.trade.suppliers import change_suppliers, cost_ratio
from scenarios import Scenario
from scenarios.policies.in_force import days_of_change, former_rules, rules_of_day
from scenarios.policies.rules import USES
from sim.accounts.bill import Biller
from sim.accounts.books import Books
from sim.accounts.driven import Accounts
from sim.accounts.emissions import Emitter
from sim.accounts.tours import Accountant
from sim.accounts.zone_days import ZoneDay
from sim.events.logistics import Logistics
from sim.events.plans.kernel_tables import KernelTables
from sim.follow_on import SHORT_HAULS, Segment
from sim.memory import give_back
from sim.results.tables import Frames, Tables
from sim.roads.daily import Roads
from sim.settling import Levels
from sim.shipping import Shipping

_LARGE_REGION = 2_000_000  # sites
# Parcels are much of a day's work, and few are under way for over two days. So only the last two days of
# a warm-up have them.
_FIRST_DAY_OF_PARCELS = -1


class Simulation:
    """One replication. Make it, have its `roster` enrol the agents, `start` it, and `play` each day."""

    def __init__(self, model: Any, scenario: Scenario, replication: int, subclasses: Sequence[type]) -> None:
        self._scenario = scenario
        self._settings = scenario.settings
        self._replication = replication
        self._streams = streams = Streams(scenario.settings.seed, replication)
        self.population = population = synthesise(scenario, streams)
        self._sources = make_sources(scenario, population, streams)
        self._expected_shifts = ExpectedShifts(scenario.settings, population, self._sources)
        self._spare_memory = give_back if len(population.sites.zone) > _LARGE_REGION else lambda: None
        self._spare_memory()
        self.roads = Roads(scenario, population.sites, replication)
        self._costs = Costs(self._bring_into_force(scenario.settings.first_day, yesterday=None))
        self._former = Costs(self._former_tariff())
        self._market = Market(scenario, population, self._costs, streams)
        self._receivers = Receivers(population, streams)
        self.roster = Roster(model, scenario, population, streams, subclasses)
        self.ordering = Ordering(scenario, population, self._market, streams, self.roster.shippers)

    def start(self, keep: Callable[[Frames], None]) -> None:
        """Set stocks, suppliers and fleets as they would be on the first morning.

        `keep` will be given the rows of the tables as they are made.
        """
        scenario = self._scenario
        population = self.population
        market = self._market
        streams = self._streams
        self._keep = keep
        self._shopping = Shopping(scenario, population, streams, self.roster.households)
        self._choice = OperationChoice(
            scenario, population, self.ordering, market, streams, self.roster.shippers
        )
        self.ownership = Ownership(
            population=population,
            costs=self._costs,
            former=self._former,
            usual_types=market.expectations.choose_from,
            streams=streams,
            deciders=self.roster.owners,
        )
        self._start_fleets()

        self._logistics = logistics = Logistics(
            population, market, self.ownership, self._receivers, streams, KernelTables(scenario)
        )
        self._biller = Biller(market, population.owners.use, self.ownership.vehicles, self.roads.layers)
        emitter = Emitter(scenario, self.ownership.vehicles, self.roads.layers)
        accountant = Accountant(population.sites, market, emitter, self._biller, logistics)
        self._books = Books(accountant, market, logistics.store, logistics.log, on_legs=self.roads.observe)
        self.shipping = Shipping(population, market, logistics, self._books, self._spare_memory)
        self._tables = Tables(
            scenario,
            population,
            market,
            self.ownership.vehicles,
            self._sources,
            self.ordering.modes,
            self._replication,
        )

    def play(self, day: int, step_agents: Callable[[], None], cut_short: bool = False) -> None:
        """Play one day. If the run is `cut_short` at its end, what is unfinished is closed as it stands."""
        self._day = day
        self._begin_day(day)
        step_agents()

        shopping = self._order()
        self._send_shifts(day)
        truck_tours = self.shipping.play(self, cut_short)

        if day <= self._settings.days:  # the tours of later days are no fair sample of a day's
            self._market.expectations.learn(self.roster.learn)
        self.ownership.end_day(truck_tours, day, on_hold=self._carries_parcels & (day < 0))
        self._write_day(day, shopping, truck_tours)
        first_day_in_hand = self._logistics.log.first_day_in_hand(day)
        self._biller.forget_before(first_day_in_hand)
        if day <= self._settings.days:  # later days' legs are put on their links at the end, all at once
            self.roads.forget_before(first_day_in_hand)

    def finish(self) -> None:
        """Write the traffic after the last day, and the vehicles, whose lives are known only now.

        The batteries are filled after their last tours.
        """
        if self._day > self._settings.days:
            self._keep(self._links_of(self._day))
        self._keep(self._tables.of_vehicles())
        self._write_charging(until_h=np.inf)

    def notes(self) -> list[str]:
        """Return what the run could not do, beyond what the table of shipments shows."""
        return [
            f"{stops:,.0f} stops for {name} were not made, as no road leads there or every vehicle is banned."
            for name, stops in self._logistics.shifts.stops_left_out.items()
        ]

    def take_tours(self, accounts: Accounts) -> None:
        if self._day >= 1:
            self._keep(self._tables.of_tours(accounts))

    def take_shipments(self, closed: Table) -> None:
        if len(closed["day"]):
            self._keep(self._tables.of_shipments(closed))

    def close(self, shippers: list[int], carriers: list[int], households: list[int]) -> None:
        """Take out agents, by their rows. A general carrier's clients go to the nearest that is left."""
        population = self.population
        owners = population.owners
        closed = self.ownership.closed
        population.gone_households += households
        for row in shippers:
            self.ordering.close(row)
            closed[population.first_shipper + row] = True
        closed[carriers] = True
        for row in carriers:
            others = np.flatnonzero((owners.kind == OwnerKind.GENERAL) & ~closed)
            km = population.sites.trips(owners.site[[row] * len(others)], owners.site[others])[0]
            if owners.kind[row] != OwnerKind.GENERAL or not np.isfinite(km).any():
                raise ValueError(
                    f"carrier {owners.id[row]} was removed, but nobody can take over its work; "
                    "only a general carrier can go, while a road leads to another"
                )
            population.shippers.carrier[population.shippers.carrier == row] = others[km.argmin()]

    def levels(self) -> Levels:
        return Levels(
            float(self.ownership.owned.sum()), self._work.expected_cost(), self.shipping.in_progress()
        )

    def first_tables(self) -> tuple[Frames, Frames]:
        """Return the tables that come in batches, empty; and the others, as they stand before any day."""
        accounts, closed = self._books.nothing()
        blank = self._tables.of_shipments(closed) | self._tables.of_tours(accounts)
        blank["vehicles"] = self._tables.of_vehicles()["vehicles"][:0]
        blank |= self._tables.of_charging(self._logistics.chargers.take_draws(-np.inf))
        of_day = self._tables.of_day(0, self._shopping.nothing(), accounts.tours)
        return blank, of_day | self._tables.of_agents() | self._links_of(0)

    # The steps of a day.

    def _begin_day(self, day: int) -> None:
        """Tell everyone the day's rules, and let owners review their fleets if that is due."""
        tariff = self._bring_into_force(day, yesterday=self._costs.tariff)
        self._costs.begin_day(tariff)
        self._market.begin_day(tariff.rules)
        self._receivers.begin_day(tariff.rules)
        zones = ZoneDay(self._scenario, self.population, tariff) if tariff.rules.clean_air_zones else None
        self._biller.begin_day(self._costs, self._receivers.incentive, zones)
        if self._is_review_day(day):
            self._reprice_vehicles()
            self.ownership.review(self._work.worth_owning(), day)
            self._renew_old_vehicles()
        self.shipping.begin_day(day)

    def _bring_into_force(self, day: int, yesterday: Tariff | None) -> Tariff:
        """Apply the day's policies, and have trucks find their paths under them. Returns the day's tariff."""
        rules = rules_of_day(self._settings, self._scenario.zones, day)
        on_roads = RoadCharges.of(self._scenario, rules, yesterday.on_roads if yesterday else None)
        return Tariff(rules, on_roads, self.roads.begin_day(rules, on_roads), yesterday)

    def _order(self) -> Table:
        """Send the day's orders on their way, and return its shopping by zone."""
        segments = self.shipping.follow_on.segments
        if not segments.any():
            return {}
        has_parcels = bool(segments[Segment.PARCELS]) and self._day >= _FIRST_DAY_OF_PARCELS
        shopping = self._shopping.play(self._day, self._costs.rules.online_growth, with_parcels=has_parcels)
        if has_parcels:
            self.shipping.send_parcels(shopping.parcels)
        shopping.parcels = {}
        if segments[Segment.NETWORK :].any():
            if not segments[SHORT_HAULS].any():
                self.ordering.close_short_hauls()
            orders = self.ordering.place_orders(self._day, shopping.footfall)
            orders = self._choice.choose(orders, self.ownership.owned > 0, self._settings.shippers.habit)
            self.shipping.send_freight(orders)
        return shopping.by_zone

    def _send_shifts(self, day: int) -> None:
        """Send out the day's shifts. None follow the last day, as they share no tour."""
        if day <= self._settings.days:
            for source in self._sources:
                self._logistics.shifts.send(source, source.shifts(day), day)

    def _write_day(self, day: int, shopping: Table, truck_tours: Table) -> None:
        self._tables.observe(truck_tours)
        self._write_charging(until_h=24.0 * day)
        if self._books.counts(day):
            self._keep(self._tables.of_day(day, shopping, truck_tours))
            self._keep(self._links_of(day))
        if day == 1:
            self._keep(self._tables.of_agents())

    def _write_charging(self, until_h: float) -> None:
        frames = self._tables.of_charging(self._logistics.chargers.take_draws(until_h))
        if len(frames["charging"]):
            self._keep(frames)

    def _links_of(self, day: int) -> Frames:
        return self.roads.links_of(day, [stage.operation for stage in self._market.expectations.types])

    def _is_review_day(self, day: int) -> bool:
        """Say whether fleets are reviewed today. After the run's last day they never are."""
        first_day, *changes = days_of_change(self._settings)
        weekly = first_day < day <= self._settings.days and (day - 1) % self._settings.fleets.review_days == 0
        return weekly or day in changes

    # Before the first day.

    def _former_tariff(self) -> Tariff:
        """Return the tariff under which today's contracts were made, with the paths that trucks took then."""
        today = self._costs.tariff
        rules = former_rules(self._settings, self._scenario.zones)
        on_roads = RoadCharges.of(self._scenario, rules, today.on_roads)
        return Tariff(rules, on_roads, self.roads.paths_under(rules, on_roads), today)

    def _start_fleets(self) -> None:
        """Let owners and customers adapt to the first day's prices, and size the fleets to the work."""
        wanted, hours = self._expect_work()
        if self._costs.tariff.expected.any or self._former.tariff.expected.any:
            self._reprice_vehicles()  # now that owners know where they will drive
            wanted, hours = self._expect_work()
        by_use = np.array([hours[self.population.owners.use == use].sum(axis=0) for use in range(len(USES))])
        ratio = cost_ratio(self._scenario, self._costs, self._former, by_use)
        if change_suppliers(self._scenario, self.population, ratio, self._streams):
            wanted, hours = self._expect_work()
        parcel_hours = self._work.parcel_hours(self._shopping.typical_parcels())
        self._carries_parcels = np.asarray(parcel_hours.any(axis=1))  # by owner
        self.ownership.start(hours + parcel_hours, wanted, kept=self._expected_shifts.fleets(self._costs))
        self._renew_old_vehicles()

    def _expect_work(self) -> tuple[np.ndarray, np.ndarray]:
        """Fill the customers' stocks. Returns the trucks that shippers want, and everyone's hours."""
        self._market.expectations.choose_from[:] = self.ownership.first_choice
        last_orders = self.ordering.start_in_steady_state()
        self._work = ExpectedWork(self.population, self._market, self._choice, self.ownership, last_orders)
        wanted = self._work.worth_owning()
        return wanted, self._work.hours(wanted)

    def _renew_old_vehicles(self) -> None:
        freight = self._work.trips(self._shopping.typical_parcels)
        self.ownership.renew(chain(freight, self._expected_shifts.trips()))

    def _reprice_vehicles(self) -> None:
        """Have owners work out what each type would cost them, with the charges on their work."""
        ownership = self.ownership
        ownership.usual_charges.learn(self._charged_work(self._costs.tariff))
        ownership.former_charges.learn(self._charged_work(self._former.tariff))
        ownership.reprice()

    def _charged_work(self, tariff: Tariff) -> Iterator[ChargedWork]:
        yield from self._work.charged_work(tariff, self._shopping.typical_parcels)
        yield from self._expected_shifts.charged_work(tariff)
