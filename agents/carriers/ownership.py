"""Owners buy vehicles for the work in hand, sell those that stand idle, and review their types now and then.

A vehicle keeps its type for life. An owner who comes to prefer another type sells the vehicle and buys one.
"""

from collections.abc import Iterable

import numpy as np

from agents.carriers.renewal import Renewal
from agents.carriers.technology import Choice, Outlook, Technology
from agents.carriers.usual_work import UsualCharges, UsualDays
from agents.carriers.vehicles import NO_VEHICLE, Vehicles
from agents.carriers.zone_work import ExpectedTrips
from agents.offers.costs import Costs
from agents.offers.tariff.daily import DailyCharges
from agents.state.columns import Table, ranks_within, repeat
from agents.state.deciders import Deciders
from agents.state.population import OwnerKind, Population
from agents.state.streams import Streams
from scenarios.policies.rules import OWN_ACCOUNT


class Ownership:
    """Makes every change to the owners' fleets. Most of its arrays are by owner and vehicle type.

    Attributes:
        vehicles: The rows.
        closed: By owner, whether its agent was removed from the model.
        first_choice: Whether the owner would get that type if it had none of the family.
        usual_days, usual_charges, former_charges: The work that owners have in mind when they buy.
    """

    def __init__(
        self,
        *,
        population: Population,
        costs: Costs,
        former: Costs,
        usual_types: np.ndarray,
        streams: Streams,
        deciders: Deciders,
    ) -> None:
        """`usual_types` is where quotes and dispatchers read each owner's types. This keeps it true."""
        owners = population.owners
        self._population = population
        self._owner_ids = owners.id
        self._use = owners.use
        self._costs = costs
        self._former = former
        self._usual_types = usual_types
        self._rules = costs.settings.fleets
        self._names = np.array(list(costs.settings.vehicles))
        self._family = costs.family
        self._members = {
            family: np.flatnonzero(costs.family == family) for family in set(costs.family.tolist())
        }
        self._members = dict(sorted(self._members.items()))
        self.deciders = deciders
        self.vehicles = Vehicles(costs.settings, self._use)
        self.closed = np.zeros(len(owners.key), bool)

        # Buying.
        self.usual_days = UsualDays(len(owners.key), costs.family)
        self.usual_charges = UsualCharges(self._use, costs.family)
        self.former_charges = UsualCharges(self._use, costs.family)
        self._technology = Technology(
            population=population,
            today=Outlook(costs, self.usual_charges),
            former=Outlook(former, self.former_charges),
            days=self.usual_days,
            streams=streams,
            deciders=deciders,
        )
        self._renewal = Renewal(
            population=population,
            costs=costs,
            vehicles=self.vehicles,
            technology=self._technology,
            streams=streams,
        )
        self._wishes_met = np.zeros(len(owners.key))  # toward the next purchase, where growth is limited
        self._built_in_wishes: dict[tuple[int, bool], bool] = {}  # they go by class and `due` alone
        # Of general carriers and shippers, only some have the yard and the permits for the largest trucks.
        is_limited = np.isin(owners.kind, [OwnerKind.GENERAL, OwnerKind.SHIPPER])
        standing = np.where(is_limited, streams.uniform("yard", owners.key), 0)
        shares = [vehicle.owner_share for vehicle in costs.settings.vehicles.values()]
        self._may_run = {family: standing <= shares[family] for family in self._members}

        # Selling.
        taste = 1 + self._rules.taste_spread * (2 * streams.uniform("patience", owners.key) - 1)
        self._patience_days = self._rules.idle_days * taste
        self._idle_days = np.zeros(self.owned.shape, np.float32)
        self._least_spare = np.zeros_like(self.owned)  # on any of those days
        self._keeps_one = np.zeros(self.owned.shape, bool)
        self.reprice()

    @property
    def owned(self) -> np.ndarray:
        return self.vehicles.owned

    @property
    def daily_charges(self) -> DailyCharges:
        """What old vehicles pay today in clean air zones."""
        return self._costs.tariff.daily(self._population)

    def decide(self, decision: str, owner: int, cases: Table) -> np.ndarray:
        """Put a decision to one owner's class."""
        agent = np.full(len(next(iter(cases.values()))), owner)
        return np.asarray(self.deciders.decide(decision, agent, cases | {"owner_id": self._owner_ids[agent]}))

    def cost_of_keeping(self) -> np.ndarray:
        """Return each type's fixed cost on own account, over its family's first type's before any policy."""
        return np.asarray(self._fixed_cost_over(self._former.fixed_per_day[:, self._family])[OWN_ACCOUNT])

    # The first fleets, and their reviews.

    def reprice(self) -> None:
        """Take in today's prices, and what the owners have learnt of their work."""
        self._technology.reprice()
        everyone = np.arange(len(self.owned))
        self._first_type = {}
        self.first_choice = np.zeros(self.owned.shape, bool)
        for family in self._members:
            vehicle_type = self._technology.choose(family, everyone, np.zeros_like(everyone)).vehicle_type
            self._first_type[family] = vehicle_type.astype(np.int8)
            self.first_choice[everyone, vehicle_type] = self._may_run[family]

    def start(self, hours: np.ndarray, wanted: np.ndarray, kept: np.ndarray) -> None:
        """Make the first fleets, for the `hours` of work that are expected on a weekday.

        A shipper has only the families that are `wanted`, and at least one vehicle of each. Those that
        are `kept` come on top, and their owners never sell below that number. Nor do they sell below
        the vehicles that the user has listed, which are part of the fleet that the work calls for.
        """
        day = self._costs.settings.first_day
        needed = np.floor(self._rules.reserve * hours / self._costs.settings.prices.working_day_h + 0.5)
        needed = needed.astype(np.int64) * (wanted[:, self._family] | (self._use != OWN_ACCOUNT)[:, None])
        needed += kept
        if self._technology.listed:
            listed = self._technology.listed.counts(len(kept))
            is_of_family = self._family[:, None] == np.arange(len(self._family))  # by type and family
            needed += np.maximum(listed - needed @ is_of_family, 0)
            kept = kept + np.maximum(listed - kept @ is_of_family, 0)
        self._keepers = np.flatnonzero(kept.any(axis=1))
        self._kept = kept[self._keepers]
        for family, members in self._members.items():
            owner, place = repeat(np.maximum(needed[:, members].sum(axis=1), wanted[:, family]))
            chosen = self._technology.choose(family, owner, place)
            if self._costs.rules.has_bans:
                # Work that is expected of a type which its owner would not choose is there because of a ban.
                self._meet_bans(family, owner, place, chosen, needed * ~self.first_choice)
            self.vehicles.add(owner, place, *chosen, day)
        self._note_kept(wanted)

    def _meet_bans(
        self, family: int, owner: np.ndarray, place: np.ndarray, chosen: Choice, needed: np.ndarray
    ) -> None:
        """Change vehicles of a family's first type into its others, until each owner has those `needed`."""
        for member in self._members[family].tolist():
            if member == family:
                continue
            has = np.bincount(owner[chosen.vehicle_type == member], minlength=len(needed))
            plain = np.flatnonzero(chosen.vehicle_type == family)
            changed = plain[ranks_within(owner[plain]) < (needed[:, member] - has)[owner[plain]]]
            instead = self._technology.for_ban(family, owner[changed], place[changed], np.array(member))
            chosen.vehicle_type[changed] = instead.vehicle_type
            chosen.model_year[changed] = instead.model_year

    def review(self, wanted: np.ndarray, day: int) -> None:
        """Replace the vehicles that their owners would no longer choose, and get those that are `wanted`.

        A clean vehicle is kept if it has lately been needed where others are banned, or was bought to
        meet a standard.
        """
        vehicles = self.vehicles
        ids = vehicles.owned_ids()
        fleets = vehicles.rows[["owner", "place", "vehicle_type", "met_ban", "renewal_per_year"]][ids]
        for family, members in self._members.items():
            these = np.flatnonzero(self._family[fleets["vehicle_type"]] == family)
            owner = fleets["owner"][these]
            place = fleets["place"][these]
            vehicle_type = fleets["vehicle_type"][these]
            chosen = self._technology.choose(family, owner, place)
            has_a_reason = fleets["met_ban"][these] | (fleets["renewal_per_year"][these] > 0)
            is_needed = has_a_reason & (vehicle_type != family)
            goes = (chosen.vehicle_type != vehicle_type) & ~is_needed
            vehicles.remove(ids[these[goes]], day - 1)
            vehicles.add(owner[goes], place[goes], chosen.vehicle_type[goes], chosen.model_year[goes], day)

            lacking = np.flatnonzero(wanted[:, family] & ~self.closed & ~self.owned[:, members].any(axis=1))
            first_place = np.zeros_like(lacking)
            vehicles.add(lacking, first_place, *self._technology.choose(family, lacking, first_place), day)
        vehicles.rows["met_ban"][ids] = False
        self._note_kept(wanted)

    def renew(self, work: Iterable[ExpectedTrips]) -> None:
        """Replace the old vehicles that today's clean air zones and grants make it worth replacing."""
        self._renewal.review(work)
        self._publish()

    def _note_kept(self, wanted: np.ndarray) -> None:
        """Note that a shipper keeps one truck of each family that it wants, however idle that stands."""
        self._keeps_one[:] = False
        for family, members in self._members.items():
            keeper = np.flatnonzero(wanted[:, family] & ~self.closed)
            commonest = members[self.owned[keeper][:, members].argmax(axis=1)]
            self._keeps_one[keeper, commonest] = True
        self._publish()

    # Buying for a tour.

    def wants_to_buy(self, owner: int, vehicle_type: int, load_kg: float, due: bool) -> bool:
        """Say whether an owner gets a truck for a tour. `fleets.growth` is the share of wishes met."""
        owner_class = self.deciders.which.item(owner)
        wishes = self._built_in_wishes.get((owner_class, due))
        if wishes is None:
            tour = {
                "load_kg": np.array([load_kg]),
                "vehicle_type": self._names[[vehicle_type]],
                "due": np.array([due]),
            }
            wishes = bool(self.decide("choose_to_buy", owner, tour)[0])
            if self.deciders.is_built_in(owner_class, "choose_to_buy"):
                self._built_in_wishes[owner_class, due] = wishes
        if not wishes:
            return False
        self._wishes_met[owner] += self._rules.growth
        if self._wishes_met[owner] < 1:
            return False
        self._wishes_met[owner] -= 1
        return True

    def first_permitted_year(self, owner: int, sites: np.ndarray) -> np.ndarray:
        """Return by type the first model year that an owner may send to all these sites; 0 if any will do."""
        charges = self.daily_charges
        first_year = np.zeros(len(self._family))
        for area in range(len(charges.per_day)):
            if charges.is_inside[area, sites].any() and not charges.is_exempt[area, owner]:
                is_banned = charges.per_day[area, self._use[owner]] == np.inf
                first_year = np.maximum(first_year, np.where(is_banned, charges.first_year[area], 0))
        return first_year

    def buy(
        self, owner: int, size: int, banned: np.ndarray, first_year: np.ndarray, out_of_range: np.ndarray
    ) -> int:
        """Buy a vehicle of the family of the type `size`, and of no type that is `banned`. Returns its type.

        It is no older than the `first_year` of its type. If a banned or an older one of that family
        stands idle, it is traded in. If the whole family is banned, the tour was planned before the ban
        began, and is driven as planned. A type for which the tour is `out_of_range` is the last resort.
        """
        day = self._costs.rules.day
        family = self._family.item(size)
        members = self._members[family]
        if banned[members].all():
            banned = np.zeros_like(banned)
        place, traded_in = self.vehicles.place_for(owner, self._family == family, banned, first_year)
        if traded_in != NO_VEHICLE:
            self.vehicles.remove(np.array([traded_in]), day)

        chosen = self._technology.choose_one(family, owner, place)
        ruled_out = banned | out_of_range
        if ruled_out[chosen.vehicle_type.item()] and ruled_out[members].all():
            ruled_out = banned
        if ruled_out[chosen.vehicle_type.item()]:
            permitted = self._technology.cheapest_permitted(family, owner, ruled_out)
            buyer = np.array([owner])
            chosen = self._technology.for_ban(family, buyer, np.array([place]), np.array([permitted]))
        vehicle_type = self._renewal.buy(owner, place, chosen, first_year)
        self._idle_days[owner, vehicle_type] = 0
        return vehicle_type

    # Selling.

    def end_day(self, tours: Table, day: int, on_hold: np.ndarray) -> None:
        """Learn from the `tours` that ended today, and sell what has stood spare for long enough.

        The owners that are `on_hold` sell nothing, as some of their work has not begun yet.
        """
        self.usual_days.observe(tours)
        vehicles = self.vehicles
        ids = vehicles.owned_ids()
        was_used = vehicles.rows["is_out"][ids] | (vehicles.rows["free_h"][ids] >= 24 * (day - 1))
        spare = np.maximum(self.owned - np.maximum(vehicles.count(ids[was_used]), self._keeps_one), 0)
        is_same_family = self._family[:, None] == self._family
        beyond_kept = np.maximum((self.owned[self._keepers] - self._kept) @ is_same_family, 0)
        spare[self._keepers] = np.minimum(spare[self._keepers], beyond_kept)
        to_sell = self._choose_to_sell(spare, on_hold)
        to_sell[self.closed] = self.owned[self.closed]

        # The last places go first, whatever their age, so that selling and buying leave the ages as they
        # were.
        fleets = vehicles.rows[["owner", "place", "vehicle_type"]][ids]
        selling = np.flatnonzero(to_sell[fleets["owner"], fleets["vehicle_type"]])
        cell = np.ravel_multi_index((fleets["owner"][selling], fleets["vehicle_type"][selling]), spare.shape)
        in_turn = np.lexsort((-fleets["place"][selling], cell))
        goes = ranks_within(cell[in_turn]) < to_sell.ravel()[cell[in_turn]]
        vehicles.remove(ids[selling[in_turn[goes]]], day)
        self._publish()

    def _choose_to_sell(self, spare: np.ndarray, on_hold: np.ndarray) -> np.ndarray:
        """Count another idle day for the vehicles that were `spare` today, and ask how many are to go."""
        self._idle_days[spare == 0] = 0
        owner, vehicle_type = cell = np.nonzero(spare)
        was_idle = self._idle_days[cell] > 0
        least_spare = np.where(was_idle, np.minimum(self._least_spare[cell], spare[cell]), spare[cell])
        self._least_spare[cell] = least_spare
        # A tax makes an idle day count for more.
        self._idle_days[cell] += self._fixed_cost_over(self._former.fixed_per_day)[
            self._use[owner], vehicle_type
        ]
        fleets = {
            "owner_id": self._owner_ids[owner],
            "vehicle_type": self._names[vehicle_type],
            "owned": self.owned[cell],
            "spare": least_spare,
            "idle_days": self._idle_days[cell],
            "patience_days": self._patience_days[owner],
        }
        to_sell = np.zeros_like(spare)
        to_sell[cell] = np.clip(self.deciders.decide("choose_to_sell", owner, fleets), 0, spare[cell])
        to_sell[on_hold] = 0
        self._idle_days[to_sell > 0] = 0
        return to_sell

    def _fixed_cost_over(self, plain_per_day: np.ndarray) -> np.ndarray:
        """Return by use and type today's fixed cost, as a multiple of a plain one."""
        today = np.maximum(self._costs.fixed_per_day, 0)
        return np.asarray(np.divide(today, plain_per_day, out=np.ones(today.shape), where=plain_per_day > 0))

    def _publish(self) -> None:
        """Tell the quotes each owner's commonest type of each size. A carrier would get any size it lacks."""
        everyone = np.arange(len(self.owned))
        self._usual_types[:] = False
        for family, members in self._members.items():
            owned = self.owned[:, members]
            has_one = owned.any(axis=1)
            would_get_one = self._may_run[family] & (self._use != OWN_ACCOUNT)
            usual = np.where(has_one, members[owned.argmax(axis=1)], self._first_type[family])
            self._usual_types[everyone, usual] = has_one | would_get_one
