"""What the owners of demand sources expect of a weekday, when they make and review their fleets."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import count, islice

import numpy as np

from agents.carriers.usual_work import ChargedWork
from agents.carriers.zone_work import ExpectedTrips
from agents.offers.costs import Costs
from agents.offers.tariff import Tariff
from agents.sources.source import DemandSource, legs_of
from agents.state.columns import Table, groups, stack
from agents.state.population import Population
from scenarios.parsing.values import SATURDAY
from scenarios.settings import Settings

_USUAL_DAYS = 5  # that owners have in mind
_BEFORE_ANY_RUN = -1000  # a day
_WORKING_HOURS = (7.0, 18.0)


class ExpectedShifts:
    """Draws a week of each source's shifts that is never driven, and says what it would ask of the fleets."""

    def __init__(self, settings: Settings, population: Population, sources: Sequence[DemandSource]) -> None:
        self._settings = settings
        self._population = population
        self._sources = sources

    def trips(self) -> Iterator[ExpectedTrips]:
        """Yield the shifts of a weekday, each as one round trip. Those with as many legs come together."""
        for legs in self._measured_legs():
            first_leg = _first_legs(legs)
            work_h = np.add.reduceat(legs["work_h"], first_leg)
            for length, shifts in groups(np.diff(first_leg, append=len(legs["shift"]))):
                first = first_leg[shifts]
                yield ExpectedTrips(
                    owner=legs["owner"][first],
                    vehicle_type=legs["vehicle_type"][first],
                    calls=np.column_stack(
                        [legs["at"][first], legs["to"][first[:, None] + np.arange(length)]]
                    ),
                    per_day=legs["per_day"][first],
                    work_h=work_h[shifts],
                )

    def _measured_legs(self) -> Iterator[Table]:
        """Yield the legs of each usual day, as `legs_of` lists them.

        They also have their `km`, their `work_h` with the stop, and how often each is driven `per_day`.
        """
        for legs in self._usual_days:
            km, hours = self._population.sites.trips(legs["at"], legs["to"])
            yield legs | {
                "km": np.nan_to_num(km, posinf=0.0),
                "work_h": np.nan_to_num(hours, posinf=0.0) + legs["stop_h"],
                "per_day": np.full(len(km), 1 / _USUAL_DAYS),
            }

    def charged_work(self, tariff: Tariff) -> Iterator[ChargedWork]:
        """Yield a weekday's legs with what each type of vehicle would pay on them."""
        if not tariff.expected.any:
            return
        zone = self._population.sites.zone
        use_of_owner = self._population.owners.use
        for legs in self._measured_legs():
            charges = np.zeros((len(legs["km"]), len(self._settings.vehicles)))
            for use, rows in groups(use_of_owner[legs["owner"]]):
                ends = zone[legs["at"][rows]], zone[legs["to"][rows]]
                for vehicle_type in range(charges.shape[1]):
                    both_ways = tariff.expected.round_trips(
                        use, vehicle_type, ends, 2 * legs["km"][rows], _WORKING_HOURS
                    )
                    charges[rows, vehicle_type] = both_ways / 2
            per_day = legs["per_day"]
            yield ChargedWork(
                legs["owner"], legs["vehicle_type"], per_day * legs["km"], per_day[:, None] * charges
            )

    def fleets(self, costs: Costs) -> np.ndarray:
        """Return by owner and vehicle type the vehicles that are kept.

        They are listed under their size. But an owner whose busiest usual day takes some of them where that
        type is banned has so many listed under the first type of the family that may go there.
        """
        kept = np.zeros((len(self._population.owners.key), len(costs.family)), np.int32)
        for source in self._sources:
            cell = source.kept["owner"], costs.family[source.kept["vehicle_type"]]
            np.add.at(kept, cell, source.kept["vehicles"])
        if self._sources and costs.rules.has_bans:
            needed = np.max([self._needed_for_bans(legs, costs) for legs in self._usual_days], axis=0)
            for vehicle_type, family in enumerate(costs.family.tolist()):
                changed = np.minimum(needed[:, vehicle_type], kept[:, family])
                kept[:, family] -= changed
                kept[:, vehicle_type] += changed
        return kept

    def _needed_for_bans(self, legs: Table, costs: Costs) -> np.ndarray:
        """Count one day's shifts that their own type may not drive, by owner and the type that may."""
        sites = self._population.sites
        by_place = costs.rules.banned_by_place.T
        banned_on_leg = by_place[sites.places(costs.rules, legs["at"])]
        banned_on_leg |= by_place[sites.places(costs.rules, legs["to"])]
        first_leg = _first_legs(legs)
        banned = np.logical_or.reduceat(banned_on_leg, first_leg)
        family = costs.family[legs["vehicle_type"][first_leg]]
        may_drive = ~banned & (costs.family == family[:, None])
        rows = np.flatnonzero(banned[np.arange(len(family)), family] & may_drive.any(axis=1))
        needed = np.zeros((len(self._population.owners.key), len(costs.family)), np.int32)
        np.add.at(needed, (legs["owner"][first_leg[rows]], may_drive[rows].argmax(axis=1)), 1)
        return needed

    @cached_property
    def _usual_days(self) -> list[Table]:
        """The legs of all sources on each of some weekdays. A shift's number is its own within a day."""
        calendar = self._settings.calendar
        weekdays = (day for day in count(_BEFORE_ANY_RUN) if calendar.weekday(day) < SATURDAY)
        days = []
        for day in islice(weekdays, _USUAL_DAYS if self._sources else 0):
            parts = [legs_of(source.shifts(day)) for source in self._sources]
            for number, part in enumerate(parts):
                part["shift"] = part["shift"] * len(parts) + number
            days.append(stack(parts))
        return days


def _first_legs(legs: Table) -> np.ndarray:
    """Return the row of each shift's first leg."""
    return np.flatnonzero(np.diff(legs["shift"], prepend=-1))
