"""The schema of a scenario file. Defaults, with their sources, are in `defaults.toml`."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from scenarios.errors import suggest
from scenarios.parsing.documents import Section, Source
from scenarios.parsing.quantities import Measure, NoUnit, Quantity
from scenarios.parsing.values import Amount, Count, Money, Share, Year
from scenarios.region.areas import AnyArea
from scenarios.region.counts import CountsSpec
from scenarios.region.external.spec import ExternalSpec
from scenarios.region.roads.spec import RoadsSpec
from scenarios.region.skims.reading import SkimsSpec
from scenarios.region.zones.reading import ZonesSpec
from scenarios.settings.demand import Demand
from scenarios.settings.demand.given_trucks import GivenTrucks
from scenarios.settings.demand.service_calls import ServiceCalls
from scenarios.settings.exhaust.engines import engines_of, with_curves
from scenarios.settings.logistics import (
    Calendar,
    Carriers,
    Docks,
    Drivers,
    Expressways,
    Fleets,
    HubNetwork,
    Operations,
    Parcels,
    ReturnLoads,
    Routing,
    Shippers,
    TourType,
)
from scenarios.settings.money import Currency, Exchange, Preset
from scenarios.settings.observed import ObservedSpec
from scenarios.settings.policy import AnyPolicy
from scenarios.settings.pollutants import POLLUTANTS
from scenarios.settings.vehicles import ENERGY_USE, Emissions, Fuel, Prices, Vehicle
from scenarios.settings.vehicles.charging import Battery, Charging

FORMAT_VERSION = 1
# By the unit of a pollutant's column: greenhouse gases, and what harms health.
_DAMAGE = {"kg": Quantity("money/kg", 0.1, 300), "g": Quantity("money/kg", 10, 400_000)}


class Citation(Section):
    source: Source
    note: str = ""


class Settings(Demand):
    format_version: Literal[1]
    name: str
    description: str = ""
    generated: bool = False
    preset: Preset
    money: Exchange
    units: Literal["metric", "us"] = "metric"
    days: Annotated[Count, Field(le=3660), Quantity("days", 1, 3660)]
    warmup_days: Annotated[int, Field(strict=True, ge=0, le=365), Quantity("days", 0, 365)] | Literal["auto"]
    year: Year
    horizon_years: Annotated[Amount, Quantity("years", 0, 100)] | None = None
    seed: Annotated[int, Field(strict=True, ge=0, lt=2**63), NoUnit("it names a set of random numbers")]
    replications: Annotated[Count, Field(le=10_000), Quantity("count", 1, 10_000)]
    sample: Annotated[Share, Field(gt=0)]
    least_shippers: Annotated[int, Field(strict=True, ge=0), Quantity("count", 0, 1_000_000)]
    calendar: Calendar
    zones: ZonesSpec
    skims: SkimsSpec
    roads: RoadsSpec | None = None
    counts: CountsSpec | None = None
    external: ExternalSpec = ExternalSpec()
    given_trucks: GivenTrucks
    areas: dict[str, AnyArea] = Field(default_factory=dict)
    service_calls: ServiceCalls
    shippers: Shippers
    carriers: Carriers
    fleets: Fleets
    return_loads: ReturnLoads
    vehicles: dict[str, Vehicle]
    fuels: dict[str, Fuel]
    charging: Charging
    prices: Prices
    former_prices: Annotated[dict[str, Money], NoUnit("each has the unit of the key that it names")] = Field(
        default_factory=dict
    )
    operations: Operations
    network: HubNetwork
    parcels: Parcels
    drayage: TourType
    docks: Docks
    drivers: Drivers
    expressways: Expressways
    routing: Routing
    emissions: Emissions
    damage_per_kg: Annotated[dict[str, Money], NoUnit("`implied` checks each by its pollutant")] = Field(
        default_factory=dict
    )
    policies: dict[str, AnyPolicy]
    observed: ObservedSpec | None = None
    sources: dict[str, Citation]

    @field_validator("vehicles", mode="before")
    @classmethod
    def _share_capacities(cls, vehicles: Any) -> Any:
        """A type that replaces another does the same work, so it takes that one's capacity."""
        if not isinstance(vehicles, dict) or not all(isinstance(v, dict) for v in vehicles.values()):
            return vehicles
        shared = dict(vehicles)
        for name, vehicle in vehicles.items():
            if "replaces" in vehicle:
                original = vehicles.get(str(vehicle["replaces"]), {})
                shared[name] = vehicle | {"capacity_kg": original.get("capacity_kg", 10)}
        return shared

    @field_validator("damage_per_kg")
    @classmethod
    def _names_pollutants(cls, damage_per_kg: dict[str, float]) -> dict[str, float]:
        known = [pollutant.key for pollutant in POLLUTANTS]
        for name in damage_per_kg:
            if name not in known:
                raise ValueError(f"there is no pollutant '{name}': {suggest(name, known)}")
        return damage_per_kg

    @model_validator(mode="after")
    def _fill_in_curves(self) -> Self:
        for name, engine in engines_of(self.vehicles, self.fuels, self.gross_t).items():
            vehicle = self.vehicles[name]
            self.vehicles[name] = with_curves(vehicle, self.fuels[vehicle.fuel], engine)
        return self

    def implied(self) -> Iterator[Measure]:
        """The damage costs, and the energy that vehicles and shoppers' cars use, in their fuel's unit."""
        for pollutant in POLLUTANTS:
            if cost := self.damage_per_kg.get(pollutant.key):
                yield Measure(f"damage_per_kg.{pollutant.key}", [cost], _DAMAGE[pollutant.unit])
        for name, vehicle in self.vehicles.items():
            if fuel := self.fuels.get(vehicle.fuel):
                yield vehicle.energy.measure(f"vehicles.{name}.energy", ENERGY_USE[fuel.unit])
        if fuel := self.fuels.get(self.households.car_fuel):
            per_km = self.households.car_energy_per_km
            yield Measure("households.car_energy_per_km", [per_km], ENERGY_USE[fuel.unit])

    @property
    def gross_t(self) -> dict[str, float]:
        """The weights when full that `[roads]` states, by vehicle type."""
        return self.roads.gross_t if self.roads else {}

    @property
    def household_sample(self) -> float:
        """The share of neighbourhoods whose shopping and parcels are simulated."""
        return self.households.sample or self.sample

    @property
    def currency(self) -> Currency:
        return self.money.on(self.preset)

    @property
    def batteries(self) -> list[Battery]:
        """By vehicle type."""
        return [self.charging.battery_of(one, self.fuels[one.fuel]) for one in self.vehicles.values()]

    @property
    def has_service_calls(self) -> bool:
        """Whether any firm has an industry, by which it keeps vehicles."""
        return self.firms is not None or any(sector.industry for sector in self.sectors.values())

    @property
    def first_day(self) -> int:
        """Of the warm-up, or 1 without one. A length that is still to be found counts as none."""
        return 1 if self.warmup_days == "auto" else 1 - self.warmup_days

    @property
    def rounds(self) -> dict[str, TourType]:
        """Every kind of tour, by its key in the file."""
        return {f"operations.{name}": operation for name, operation in self.operations} | {
            "network.to_hub": self.network.to_hub,
            "network.from_hub": self.network.from_hub,
            "network.delivery": self.network.delivery,
            "parcels.trunk": self.parcels.trunk,
            "parcels.delivery": self.parcels.delivery,
            "drayage": self.drayage,
        }

    @property
    def volumes_m3(self) -> list[float]:
        """The load space of each vehicle type. One that replaces another does the same work, in the same."""
        originals = (self.vehicles[vehicle.replaces or name] for name, vehicle in self.vehicles.items())
        return [vehicle.volume_m3 or float("inf") for vehicle in originals]

    def vehicle_types(self, rule: TourType) -> list[int]:
        """Positions in `vehicles` of the types that a round lists, smallest first."""
        names = list(self.vehicles)
        return [names.index(n) for n in sorted(rule.vehicles, key=lambda n: self.vehicles[n].capacity_kg)]

    def top_speed_kmh(self, rule: TourType) -> float:
        """Tours are planned for the slowest of their vehicles."""
        return min(self.vehicles[name].max_kmh or float("inf") for name in rule.vehicles)

    def usable_types(self, rule: TourType) -> list[int]:
        """The types that a round lists, each followed by those that replace it."""
        names = list(self.vehicles)
        vehicles = list(self.vehicles.values())
        families = (
            [listed, *(k for k, vehicle in enumerate(vehicles) if vehicle.replaces == names[listed])]
            for listed in self.vehicle_types(rule)
        )
        return list(dict.fromkeys(k for family in families for k in family))
