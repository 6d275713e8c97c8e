"""The schema of a scenario file. Defaults, with their sources, are in `defaults.toml`."""

from typing import Annotated, Any, Literal, Self, get_args

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from scenarios.documents import Formula, Section, Source
from scenarios.skims import SkimsSpec
from scenarios.zones import ZonesSpec

FORMAT_VERSION = 1

Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
WEEKDAYS: tuple[str, ...] = get_args(Weekday)
SATURDAY, SUNDAY = 5, 6


def _ascending(hours: tuple[float, float]) -> tuple[float, float]:
    if hours[0] > hours[1]:
        raise ValueError(f"{list(hours)} ends before it starts; write [from, until] within one day")
    return hours


# Strict, so that `true` is never read as 1.
Number = Annotated[float, Field(strict=True)]
Positive = Annotated[Number, Field(gt=0)]
Amount = Annotated[Number, Field(ge=0)]
Share = Annotated[Number, Field(ge=0, le=1)]
Count = Annotated[int, Field(strict=True, ge=1)]
Clock = Annotated[Number, Field(ge=0, le=24)]
Hours = Annotated[tuple[Clock, Clock], AfterValidator(_ascending)]
ZoneCode = Annotated[str, BeforeValidator(lambda code: str(code) if type(code) is int else code)]


class Calendar(Section):
    first_day: Weekday
    holidays: list[Count]
    freight_activity: Annotated[list[Amount], Field(min_length=7, max_length=7)]
    peak_hours: list[Hours]
    peak_speed_factor: Annotated[Number, Field(ge=0.1, le=1)]

    def weekday(self, day: int) -> int:
        """0 for Monday to 6 for Sunday. Days count from 1."""
        return (WEEKDAYS.index(self.first_day) + day - 1) % 7

    def behaves_as(self, day: int) -> int:
        """The weekday whose habits apply: a holiday is spent like a Sunday."""
        return SUNDAY if day in self.holidays else self.weekday(day)


class Sector(Section):
    establishments: Formula
    employees: Formula
    open_hours: Hours = (8, 18)


class Commodity(Section):
    shipper_sector: str
    shipper_share: Annotated[Share, Field(gt=0)] = 1
    receiver_sector: str
    tonnes_per_day: Amount | None = None
    kg_per_store_visit: Amount | None = None
    generation: Formula | None = None
    attraction: Formula | None = None
    value_per_kg: Positive = 300
    decay: Literal["exponential", "power"] = "exponential"
    beta: Amount = 0.04

    @model_validator(mode="after")
    def _has_one_total(self) -> Self:
        if self.kg_per_store_visit is None:
            if self.tonnes_per_day is None and self.generation is None:
                raise ValueError(
                    "give tonnes_per_day, kg_per_store_visit, or a generation in tonnes a weekday"
                )
        elif self.tonnes_per_day is not None or self.attraction is not None:
            raise ValueError(
                "shopping sets the tonnes and where they go; remove tonnes_per_day and attraction"
            )
        return self


class Shippers(Section):
    size_spread: Annotated[Amount, Field(le=3)]
    customers: Annotated[Positive, Field(le=1000)]
    customer_spread: Annotated[Amount, Field(le=3)]
    customer_t_per_day: Positive
    lot_range_kg: Annotated[tuple[Positive, Positive], AfterValidator(_ascending)]
    ready_hours: Hours
    habit: Share
    own_truck_shipments: Amount


class Carriers(Section):
    clients: Count
    employees: Count
    learning_rate: Share
    long_haul_km: Positive


class Fleets(Section):
    reserve: Annotated[Positive, Field(le=100)]
    growth: Share


class Households(Section):
    households: Formula
    population: Formula
    male_share: Formula
    child_share: Formula
    elderly_share: Formula
    employed_share: Formula
    near_station_share: Formula
    car_share: Formula
    stores: Formula
    store_decay_per_km: Amount
    local_trip_km: Amount
    car_fuel: str
    car_energy_per_km: Amount
    online_scale: Annotated[Amount, Field(le=100)]
    online_substitution: Share
    neighbourhood_size: Count
    min_density_per_km2: Positive


class Curve(Section):
    """A rate per km, a + b/v + c·v + d·v² at v km/h, for an empty and for a full vehicle."""

    empty: tuple[Number, Number, Number, Number]
    full: tuple[Number, Number, Number, Number] | None = None
    speed_range_kmh: Annotated[tuple[Positive, Positive], AfterValidator(_ascending)] = (12, 80)

    def at(self, speed_kmh: Any, load_share: Any) -> np.ndarray:
        """Linear in the load. Outside its speed range the curve is flat."""
        v = np.clip(speed_kmh, *self.speed_range_kmh)
        empty, full = (a + b / v + (c + d * v) * v for a, b, c, d in (self.empty, self.full or self.empty))
        return np.asarray(empty + (full - empty) * load_share)

    @model_validator(mode="after")
    def _is_never_negative(self) -> Self:
        if (self.at(np.linspace(*self.speed_range_kmh)[:, None], np.array([0, 1])) < 0).any():
            raise ValueError("the curve falls below zero; correct its coefficients or narrow speed_range_kmh")
        return self


class Vehicle(Section):
    capacity_kg: Annotated[Number, Field(ge=10)]
    fuel: str
    fixed_cost_per_day: Amount
    energy: Curve
    nox_g: Curve = Curve(empty=(0, 0, 0, 0))
    pm_g: Curve = Curve(empty=(0, 0, 0, 0))


class TonKmFormula(Section):
    a: Positive
    load_exponent: Amount
    payload_exponent: Amount


class Fuel(Section):
    unit: Literal["litre", "kWh"]
    co2_kg: Amount
    ton_km: TonKmFormula | None = None


class Prices(Section):
    fuel: dict[str, Amount]
    wage_base: Amount
    wage_per_log_employee: Amount
    working_day_h: Annotated[Positive, Field(le=24)]


class Round(Section):
    """How a depot dispatches one kind of tour."""

    vehicles: Annotated[list[str], Field(min_length=1)]
    open_h: Clock
    cutoff_h: Clock
    full_share: Positive | None = None
    stop_minutes: Annotated[Amount, Field(le=240)]

    @model_validator(mode="after")
    def _opens_first(self) -> Self:
        if self.open_h > self.cutoff_h:
            raise ValueError(
                f"cutoff_h = {self.cutoff_h:g} is before open_h = {self.open_h:g}; move one of them"
            )
        return self


class FirstTour(Section):
    """The average tour that an agent expects before it has seen any."""

    pickups: Annotated[Number, Field(ge=1)]
    drops: Annotated[Number, Field(ge=1)]
    pickup_km: Amount
    drop_km: Amount
    shared_kg: Amount


class Operation(Round):
    max_lot_kg: Amount | None = None
    max_km: Amount | None = None
    first_tour: FirstTour


class Operations(Section):
    own_large: Operation
    own_small: Operation
    own_light: Operation
    hire_consolidated: Operation
    hire_charter_large: Operation
    hire_charter_small: Operation
    network: Operation


OPERATIONS: tuple[str, ...] = tuple(Operations.model_fields)


class Network(Section):
    companies: Count
    hub: ZoneCode | None = None
    terminals: list[ZoneCode] = Field(default_factory=list)
    terminal_reach_km: Positive
    sort_h: Amount
    to_hub: Round
    from_hub: Round
    delivery: Round


class Parcels(Section):
    median_kg: Annotated[Positive, Field(le=100)]
    weight_spread: Annotated[Amount, Field(le=2)]
    max_kg: Positive
    home_hours: Hours
    failure_rate: Annotated[Share, Field(lt=1)]
    max_attempts: Count
    trunk: Round
    delivery: Round


class Service(Section):
    """A ship or train that runs both ways between two zones."""

    mode: str
    between: tuple[ZoneCode, ZoneCode]
    distance_km: Positive
    duration_h: Positive
    departure_h: Annotated[Clock, Field(lt=24)]
    days: Annotated[list[Weekday], Field(min_length=1)] = Field(
        default_factory=lambda: list(get_args(Weekday))
    )
    transfer_h: Amount = 1
    capacity_t: Annotated[Number, Field(ge=1)]
    rate_per_t: Amount
    co2_g_per_tkm: Amount
    nox_g_per_tkm: Amount = 0
    pm_g_per_tkm: Amount = 0


class Docks(Section):
    receiver_share: Share
    customer_share: Share
    receiver_bays: Count
    terminal_bays: Count
    minutes_per_t: Annotated[Amount, Field(le=60)]


class Drivers(Section):
    continuous_driving_h: Annotated[Number, Field(ge=0.5)]
    break_h: Amount
    driving_h: Annotated[Number, Field(ge=1)]
    duty_h: Annotated[Number, Field(ge=1)]
    rest_h: Positive
    tour_h: Positive
    planning_margin: Annotated[Number, Field(ge=1, le=3)]


class Emissions(Section):
    method: Literal["speed_curves", "ton_km"]


class KernelChoice(Section):
    file: str
    parameters: dict[str, Number] = Field(default_factory=dict)


class Kernels(Section):
    mode_lot: KernelChoice
    operation: KernelChoice
    shopping_saturday: KernelChoice
    shopping_sunday: KernelChoice
    online_orders: KernelChoice


class Citation(Section):
    source: Source
    note: str = ""


class Settings(Section):
    format_version: Literal[1]
    name: str
    description: str = ""
    generated: bool = False
    days: Annotated[Count, Field(le=3660)]
    seed: Annotated[int, Field(strict=True, ge=0, lt=2**63)]
    replications: Annotated[Count, Field(le=10_000)]
    sample: Annotated[Share, Field(gt=0)]
    calendar: Calendar
    zones: ZonesSpec
    skims: SkimsSpec
    sectors: dict[str, Sector]
    commodities: dict[str, Commodity]
    shippers: Shippers
    carriers: Carriers
    fleets: Fleets
    households: Households
    vehicles: dict[str, Vehicle]
    fuels: dict[str, Fuel]
    prices: Prices
    operations: Operations
    network: Network
    parcels: Parcels
    drayage: Round
    services: dict[str, Service]
    docks: Docks
    drivers: Drivers
    emissions: Emissions
    kernels: Kernels
    sources: dict[str, Citation]

    @property
    def rounds(self) -> dict[str, Round]:
        """Every kind of tour, by its key in the file."""
        return {f"operations.{name}": operation for name, operation in self.operations} | {
            "network.to_hub": self.network.to_hub,
            "network.from_hub": self.network.from_hub,
            "network.delivery": self.network.delivery,
            "parcels.trunk": self.parcels.trunk,
            "parcels.delivery": self.parcels.delivery,
            "drayage": self.drayage,
        }

    def vehicle_types(self, rule: Round) -> list[int]:
        """Positions in `vehicles` of the types a round may use, smallest first."""
        names = list(self.vehicles)
        return [names.index(n) for n in sorted(rule.vehicles, key=lambda n: self.vehicles[n].capacity_kg)]
