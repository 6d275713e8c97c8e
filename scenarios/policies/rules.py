"""The prices, rules and facilities in force on one day."""

from collections.abc import Collection, Iterable
from functools import cached_property
from typing import Literal, TypeVar, get_args

import numpy as np

from scenarios.errors import InputError, suggest
from scenarios.policies.charge import Charge
from scenarios.policies.zone_terms import GrantTerms, ZoneTerms
from scenarios.region.areas import Area, zones_named
from scenarios.region.zones.reading import Zones
from scenarios.settings import Settings
from scenarios.settings.policy import Policy

P = TypeVar("P", bound=Policy)

Use = Literal["own_account", "for_hire"]
USES: tuple[Use, ...] = get_args(Use)
OWN_ACCOUNT = 0
FOR_HIRE = 1
_BICYCLE_KMH = 25


class Rules:
    """What a policy changes. Add to the arrays, so that policies combine.

    A use is 0 for own account and 1 for hire. Vehicle types, services and zones are in the scenario's order.
    Every charge is public revenue, and a negative one is a subsidy.

    Attributes:
        day: Counted from 1; 0 or less in the warm-up.
        settings: The scenario's.
        tax_per_year: On owning a vehicle, by use and vehicle type.
        fuel_price: The market's price of a litre or kWh, by use and vehicle type.
        fuel_charge: On top of that.
        toll_per_km: By use, vehicle type and zone.
        charges: A list of any other `Charge` on driving.
        banned: By vehicle type and zone: whether it may not stop there.
        fare_charge: On a tonne, by scheduled service.
        online_growth: Multiplies the rate of online orders, by zone.
    """

    def __init__(self, settings: Settings, zones: Zones, day: int) -> None:
        self.day = day
        self.settings = settings
        self._zones = zones
        shape = len(USES), len(settings.vehicles)
        prices = [settings.prices.fuel.get(vehicle.fuel, 0.0) for vehicle in settings.vehicles.values()]
        self.tax_per_year = np.zeros(shape)
        self.fuel_charge = np.zeros(shape)
        self.fuel_price = np.tile(np.array(prices, float), (len(USES), 1))
        self.toll_per_km = np.zeros((*shape, len(zones)))
        self.charges: list[Charge] = []
        self.banned = np.zeros((shape[1], len(zones)), bool)
        self.fare_charge = np.zeros(len(settings.services))
        self.online_growth = np.ones(len(zones))

        # These are set only by the bundled kinds, which a user's own policy can apply in turn.
        self.running = np.ones(len(settings.services), bool)
        self.drivers = [settings.drivers for _ in USES]
        self.polygon_bans: dict[tuple[bool, ...], list[Area]] = {}  # by the types that they bar
        self.clean_air_zones: list[ZoneTerms] = []
        self.scrappage_grants: list[GrantTerms] = []
        self._enacted: list[tuple[np.ndarray, Policy]] = []

    def enact(self, policy: Policy, zones: Iterable[str] | None) -> None:
        """Put a policy in force that brings an `offer`, or that the agents look up with `enacted`."""
        inside = self.in_zones(zones) if policy._area_name() is None else self.area_of(policy).zones
        self._enacted.append((inside, policy))

    def enacted(self, kind: type[P]) -> list[tuple[np.ndarray, P]]:
        """Today's policies of a class, each after the zones where it holds."""
        return [(inside, policy) for inside, policy in self._enacted if isinstance(policy, kind)]

    def in_zones(self, codes: Iterable[str] | None) -> np.ndarray:
        """True for each zone named, or for the whole region if `codes` is None. `*` in a code stands for
        anything. An external zone counts only if it is named in full."""
        return zones_named(self._zones, codes)

    def area_of(self, policy: Policy, inside: np.ndarray | None = None) -> Area:
        """Where a policy holds: its `area`, or else the zones `inside`, by default its own `zones`."""
        return area_of(policy, inside, self.settings, self._zones)

    def ban(self, vehicles: np.ndarray, area: Area) -> None:
        """Bar some vehicle types, for which `vehicles` is true, from an area's sites and links."""
        if area.polygon is None:
            self.banned |= np.outer(vehicles, area.zones)
        else:
            self.polygon_bans.setdefault(tuple(vehicles.tolist()), []).append(area)

    @cached_property
    def banned_by_place(self) -> np.ndarray:
        """`banned`, with columns for the parts of zones that lie in polygons. `Sites.places` gives a site's.

        The zones are repeated for each combination of the `polygon_bans`, as the digits of a binary number.
        """
        banned = self.banned
        for vehicles in self.polygon_bans:
            banned = np.hstack([banned, banned | np.array(vehicles)[:, None]])
        return banned

    @cached_property
    def has_bans(self) -> bool:
        """Whether any vehicle type is banned anywhere. Ask only once all policies have been applied."""
        return bool(self.banned_by_place.any())

    def trucks(self, vehicles: Iterable[str] | None = None, uses: Iterable[str] | None = None) -> np.ndarray:
        """True for each use and vehicle type named. None names all, but for cargo bikes and the like."""
        known = self.settings.vehicles
        if vehicles is None:
            vehicles = [name for name, vehicle in known.items() if (vehicle.max_kmh or np.inf) > _BICYCLE_KMH]
        return np.outer(named(uses, USES, "use"), named(vehicles, known, "vehicle type"))


def area_of(policy: Policy, inside: np.ndarray | None, settings: Settings, zones: Zones) -> Area:
    """Where a policy holds. Without roads, a polygon stands for the zones that it mostly covers."""
    name = policy._area_name()
    if name is None:
        return Area.of_zones(zones_named(zones, getattr(policy, "zones", None)) if inside is None else inside)
    if name not in zones.areas:
        raise InputError(f"there is no area '{name}' in [areas]: {suggest(name, zones.areas)}")
    area: Area = zones.areas[name]
    return Area.of_zones(area.zones) if settings.roads is None else area


def named(names: Iterable[str] | None, known: Collection[str], what: str) -> np.ndarray:
    """True for each of `known` that is among `names`, or for all if that is None."""
    wanted = list(known if names is None else names)
    if unknown := [name for name in wanted if name not in known]:
        raise InputError(*(f"there is no {what} '{name}': {suggest(name, known)}" for name in unknown))
    return np.array([name in wanted for name in known], bool)
