"""Policies that go by a vehicle's emission standard: clean air zones, and grants for scrapping."""

from collections.abc import Mapping
from typing import Annotated

import numpy as np

from scenarios.errors import InputError
from scenarios.parsing.quantities import Quantity
from scenarios.parsing.values import Money, Names, ZoneCodes
from scenarios.policies.prices import OnTrucks
from scenarios.policies.rules import Rules, named
from scenarios.policies.zone_terms import BANNED, GrantTerms, ZoneTerms
from scenarios.settings.vehicles.standards import EmissionStandards, newest_model_year

ByVehicleType = Money | dict[str, Money]


class OnOldVehicles(OnTrucks):
    """What the two kinds share. A vehicle is *old* if it does not meet `standard`."""

    _acts_within_zones = True
    standard: str = "euro_6"

    def _first_year(self, rules: Rules) -> np.ndarray:
        """Return by vehicle type the first model year that is not old; inf if every year is."""
        standards = EmissionStandards(rules.settings)
        return standards.first_year(standards.code(self.standard))

    def _amounts(self, rules: Rules, given: float | Mapping[str, float]) -> np.ndarray:
        """Spread an amount over uses and vehicle types.

        In a table, a type that is not named has the amount of the type that it replaces, or else none.
        """
        applies = rules.trucks(self.vehicles, self.uses)
        if not isinstance(given, Mapping):
            return np.where(applies, given, 0.0)
        types = rules.settings.vehicles
        named(given, types, "vehicle type")
        by_type = [
            given.get(name, given.get(vehicle.replaces or name, 0.0)) for name, vehicle in types.items()
        ]
        return np.where(applies, by_type, 0.0)


class CleanAirZone(OnOldVehicles):
    """Charges an old vehicle once for each day on which it drives in an area, or bans it from there."""

    kind = "clean_air_zone"
    zones: ZoneCodes
    per_day: Annotated[ByVehicleType, Quantity("money/day", 60, 60_000)] | None = None
    exempt_residents: bool = False
    exempt_roads: Names | None = None

    def apply(self, rules: Rules) -> None:
        if self.exempt_roads and rules.settings.roads is None:
            raise InputError("exempt_roads needs a network; add [roads]")
        terms = ZoneTerms(
            area=rules.area_of(self),
            first_year=self._first_year(rules),
            per_day=self._amounts(rules, BANNED if self.per_day is None else self.per_day),
            exempt_residents=self.exempt_residents,
            exempt_roads=tuple(self.exempt_roads or ()),
        )
        if self.per_day is None:
            self._ban_whole_types(rules, terms)
        rules.clean_air_zones.append(terms)

    def _ban_whole_types(self, rules: Rules, terms: ZoneTerms) -> None:
        """Bar the types of which even a new vehicle is too old, so that no tour is planned for them."""
        settings = rules.settings
        is_banned = terms.per_day == BANNED
        barred = is_banned.any(axis=0) & (terms.first_year > newest_model_year(settings))
        if not barred.any():
            return
        example = list(settings.vehicles)[barred.argmax()]
        if self.exempt_residents or self.exempt_roads or not is_banned[:, barred].all():
            raise InputError(
                f"not even a new '{example}' meets {self.standard}, and a ban on a whole type can have no "
                "exemptions and no uses; give per_day to charge it, or choose an older standard"
            )
        rules.ban(barred, terms.area)
        for key, rule in settings.rounds.items():
            if barred[settings.usable_types(rule)].all():
                raise InputError(
                    f"no vehicle of {key} meets {self.standard}; choose an older standard, or add a clean "
                    f"type that `replaces` '{rule.vehicles[0]}'"
                )


class ScrappageGrant(OnOldVehicles):
    """Pays an owner who is based in an area for each old vehicle that it replaces with one that is not."""

    kind = "scrappage_grant"
    zones: ZoneCodes | None = None
    per_vehicle: Annotated[ByVehicleType, Quantity("money/vehicle", 6_000, 20_000_000)]

    def apply(self, rules: Rules) -> None:
        terms = GrantTerms(
            area=rules.area_of(self),
            first_year=self._first_year(rules),
            per_vehicle=self._amounts(rules, self.per_vehicle),
        )
        rules.scrappage_grants.append(terms)
