"""Whether an owner replaces an old vehicle early, to escape a clean air zone's charge or to earn a grant.

It weighs a year's charges and grant against a year's cost of having a newer vehicle:

    charge × days in the zone + grant / years left
        >  reluctance × (more depreciation + changeover / years left)

The newer vehicle is mostly second-hand. Its age is drawn from those in the stock that meet the standard.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from agents.carriers.ages import draw_model_year_from, years_left
from agents.carriers.technology import Choice, Technology
from agents.carriers.vehicles import VEHICLE, Vehicles
from agents.carriers.zone_work import ExpectedTrips, ZoneWork
from agents.offers.costs import Costs
from agents.offers.tariff.daily import rates_of
from agents.state.columns import groups, ranks_within
from agents.state.population import Population
from agents.state.streams import Streams
from scenarios.policies.zone_terms import BANNED
from scenarios.settings.vehicles.standards import newest_model_year

# A day on which a ban would keep a vehicle from its work is as bad as paying for so many days of owning it.
_BAN_DAYS = 10
_LEAST_DAYS_A_YEAR = 0.01  # in a zone, below which an owner does not think of its standard


class Renewals(NamedTuple):
    """The vehicles that would take the place of some others, and which of them do."""

    happens: np.ndarray
    vehicle_type: np.ndarray
    model_year: np.ndarray
    cost_per_year: np.ndarray  # of being newer and of the changeover, before the grant
    grant_per_year: np.ndarray


class Renewal:
    """Replaces old vehicles early, at each review of the fleets and as owners buy."""

    def __init__(
        self,
        *,
        population: Population,
        costs: Costs,
        vehicles: Vehicles,
        technology: Technology,
        streams: Streams,
    ) -> None:
        self._population = population
        self._costs = costs
        self._settings = costs.settings
        self._vehicles = vehicles
        self._technology = technology
        self._streams = streams
        self._use = population.owners.use
        self._fixed_per_day = np.array([one.fixed_cost_per_day for one in self._settings.vehicles.values()])
        self._is_in_force = False

    def review(self, work: Iterable[ExpectedTrips]) -> None:
        """Take in today's zones and grants, and the owners' work, and go through every fleet."""
        rules = self._costs.rules
        self._is_in_force = bool(rules.clean_air_zones or rules.scrappage_grants)
        if not self._is_in_force:
            return
        population = self._population
        self._charges = self._costs.tariff.daily(population)
        self._work = ZoneWork(self._charges, self._use, self._costs.family, work)
        self._grants = rules.scrappage_grants
        self._may_claim = [population.sites.lie_in(one.area, population.owners.site) for one in self._grants]

        owned = self._vehicles.owned_ids()
        for family, members in groups(self._costs.family[self._vehicles.rows["vehicle_type"][owned]]):
            fleets = self._vehicles.rows[owned[members]]
            renewals = self._decide(family, fleets, required_year=np.zeros(len(self._costs.family)))
            self._vehicles.remove(owned[members][renewals.happens], rules.day - 1)
            self._add_successors(fleets, renewals, renewals.happens)

    def buy(self, owner: int, place: int, chosen: Choice, required_year: np.ndarray) -> int:
        """Add the vehicle that was chosen for a place, or a newer one if that pays. Returns its type.

        `required_year` is by type the first model year that will do, whatever that costs.
        """
        if self._is_in_force:
            family = self._costs.family.item(chosen.vehicle_type[0])
            fleet = self._vehicles.rows[self._vehicles.fleet_of(owner)]
            fleet = np.append(
                fleet[self._costs.family[fleet["vehicle_type"]] == family], np.zeros(1, VEHICLE)
            )
            newcomer = fleet[-1]
            newcomer["owner"] = owner
            newcomer["use"] = self._use[owner]
            newcomer["place"] = place
            newcomer["vehicle_type"] = chosen.vehicle_type[0]
            newcomer["model_year"] = chosen.model_year[0]
            if rates_of(self._charges, fleet[-1:]).any() or self._grants_due(fleet[-1:]).any():
                renewals = self._decide(family, fleet, required_year)
                if renewals.happens[-1]:
                    self._add_successors(fleet, renewals, slice(-1, None))
                    return int(renewals.vehicle_type[-1])
        self._vehicles.add(np.array([owner]), np.array([place]), *chosen, self._costs.rules.day)
        return int(chosen.vehicle_type[0])

    def _add_successors(self, fleets: np.ndarray, renewals: Renewals, these: np.ndarray | slice) -> None:
        ids = self._vehicles.add(
            fleets["owner"][these],
            fleets["place"][these],
            renewals.vehicle_type[these],
            renewals.model_year[these],
            self._costs.rules.day,
        )
        self._vehicles.rows["renewal_per_year"][ids] = renewals.cost_per_year[these]
        self._vehicles.rows["grant_per_year"][ids] = renewals.grant_per_year[these]

    def _decide(self, family: int, fleets: np.ndarray, required_year: np.ndarray) -> Renewals:
        """Say which of these rows of `VEHICLE` are replaced, and by what.

        They are whole fleets of one family. The last must be no older than its type's `required_year`.
        """
        owner = fleets["owner"]
        vehicle_type = fleets["vehicle_type"]
        keys = self._technology.keys(family, owner, fleets["place"])
        yearly_cost = self._technology.yearly_cost(family, owner)
        rates = self._daily_rates(fleets)
        grants = self._grants_due(fleets)
        is_forced = np.zeros(len(owner), bool)
        is_forced[-1] = fleets["model_year"][-1] < required_year[vehicle_type[-1]]

        # The successor meets every standard that its owner has a reason to meet.
        first_year = np.where(is_forced[:, None], required_year, 0.0)
        for area, rate in enumerate(rates):
            matters = (rate > 0) & (self._days_if_first(area, family, owner) > _LEAST_DAYS_A_YEAR)
            first_year[matters] = np.maximum(first_year[matters], self._charges.first_year[area])
        for terms, grant in zip(self._grants, grants, strict=True):
            first_year[grant > 0] = np.maximum(first_year[grant > 0], terms.first_year)
        new_type, new_year, is_possible = self._successors(fleets, keys, first_year, yearly_cost)

        everyone = np.arange(len(owner))
        years = years_left(self._settings, self._age(fleets["model_year"]), vehicle_type)
        cost = self._cost_of_renewing(fleets, new_type, new_year, years)
        other_type_costs = yearly_cost[everyone, new_type] - yearly_cost[everyone, vehicle_type]
        reluctance = np.exp(self._settings.fleets.renewal_spread * self._streams.normal("reluctance", keys))
        grant_per_year = grants.sum(axis=0) / years
        hurdle = reluctance * (cost + np.maximum(other_type_costs, 0)) - grant_per_year

        saving = sum(
            self._yearly_saving(area, family, owner, rate, hurdle) for area, rate in enumerate(rates)
        )
        happens = is_possible & ((saving > hurdle) | is_forced)
        return Renewals(happens, new_type, new_year, cost, grant_per_year)

    def _daily_rates(self, fleets: np.ndarray) -> np.ndarray:
        """Return by zone and vehicle what a day there would cost it."""
        rates = rates_of(self._charges, fleets)
        return np.where(rates == BANNED, _BAN_DAYS * self._plain_fixed_cost(fleets["vehicle_type"]), rates)

    def _grants_due(self, fleets: np.ndarray) -> np.ndarray:
        """Return by grant and vehicle what scrapping it would earn."""
        truck = fleets["use"], fleets["vehicle_type"]
        grants = np.zeros((len(self._grants), len(fleets["owner"])))
        for grant, terms, may_claim in zip(grants, self._grants, self._may_claim, strict=True):
            is_old = fleets["model_year"] < terms.first_year[fleets["vehicle_type"]]
            grant[:] = terms.per_vehicle[truck] * (is_old & may_claim[fleets["owner"]])
        return grants

    def _successors(
        self, fleets: np.ndarray, keys: np.ndarray, first_year: np.ndarray, yearly_cost: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return each vehicle's successor, as a type and a model year, and whether there is one to be had.

        `first_year` is by vehicle and type. The type stays the same if any vehicle of it is new enough.
        """
        everyone = np.arange(len(first_year))
        own_type = fleets["vehicle_type"]
        newest = newest_model_year(self._settings)
        cost_if_built = np.where(first_year <= newest, yearly_cost, np.inf)
        new_type = np.where(first_year[everyone, own_type] <= newest, own_type, cost_if_built.argmin(axis=1))
        is_possible = first_year.any(axis=1) & (cost_if_built[everyone, new_type] < np.inf)
        new_type = np.where(is_possible, new_type, own_type)
        # A type that is chosen for its standard is new to the market, so there is none to be had second-hand.
        oldest = np.where(new_type == own_type, np.minimum(first_year[everyone, new_type], newest), newest)
        draw = self._streams.uniform("successor's age", keys)
        return new_type, draw_model_year_from(self._settings, oldest, draw, new_type), is_possible

    def _cost_of_renewing(
        self, fleets: np.ndarray, new_type: np.ndarray, new_year: np.ndarray, years: np.ndarray
    ) -> np.ndarray:
        """Return what a year of the successor costs more, leaving aside that it may be of another type.

        A vehicle loses a fixed share of its value each year, so a newer one loses more money. The changeover
        is spread over the `years` that the old one had left.
        """
        rules = self._settings.fleets
        price = rules.price_years * self._settings.prices.working_days * self._plain_fixed_cost(new_type)
        old_value = price * (1 - rules.depreciation) ** self._age(fleets["model_year"])
        new_value = price * (1 - rules.depreciation) ** self._age(new_year)
        return np.asarray(
            rules.depreciation * np.maximum(new_value - old_value, 0) + rules.changeover * price / years
        )

    def _yearly_saving(
        self, area: int, family: int, owner: np.ndarray, rate: np.ndarray, hurdle: np.ndarray
    ) -> np.ndarray:
        """Return the charges of one zone that replacing each vehicle would save in a year.

        An owner sends its newer vehicles to the zone first. It replaces its old ones in the order of their
        `hurdle`, and each saves less than the one before.
        """
        fleet = np.unique(owner, return_inverse=True)[1]
        in_turn = np.lexsort((hurdle, rate > 0, fleet))
        ahead = np.empty(len(owner))
        ahead[in_turn] = ranks_within(fleet[in_turn])
        share = self._work.share_of_days(
            area, owner=owner, family=family, fleet_size=np.bincount(fleet)[fleet], ahead=ahead
        )
        return np.asarray(rate * share * self._settings.prices.working_days)

    def _days_if_first(self, area: int, family: int, owner: np.ndarray) -> np.ndarray:
        """Return on how many days a year each owner needs at least one vehicle in a zone."""
        one = np.ones(len(owner))
        share = self._work.share_of_days(area, owner=owner, family=family, fleet_size=one, ahead=0 * one)
        return share * self._settings.prices.working_days

    def _plain_fixed_cost(self, vehicle_type: np.ndarray) -> np.ndarray:
        """Return a day's fixed cost of each type's family, before any tax or subsidy."""
        return np.asarray(self._fixed_per_day[self._costs.family[vehicle_type]])

    def _age(self, model_year: np.ndarray) -> np.ndarray:
        return np.asarray(np.maximum(newest_model_year(self._settings) - model_year, 0) + 0.5)
