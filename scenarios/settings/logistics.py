"""How firms run their trucks."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from scenarios.parsing.documents import Section
from scenarios.parsing.values import (
    SUNDAY,
    WEEKDAYS,
    Amount,
    Clock,
    Count,
    Hours,
    Money,
    Number,
    Positive,
    Share,
    Weekday,
    ZoneCode,
    ascending,
)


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


class Shippers(Section):
    size_spread: Annotated[Amount, Field(le=3)]
    customers: Annotated[Positive, Field(le=1000)]
    customer_spread: Annotated[Amount, Field(le=3)]
    customer_t_per_day: Positive
    lot_range_kg: Annotated[tuple[Positive, Positive], AfterValidator(ascending)]
    ready_hours: Hours
    habit: Share
    own_truck_shipments: Amount
    holding_rate: Positive
    storage_per_t_day: Money
    delay_per_h: Money
    delay_rate_per_day: Amount
    contract_years: Positive


class Carriers(Section):
    clients: Count
    employees: Count
    learning_rate: Share
    long_haul_km: Positive


class Fleets(Section):
    reserve: Annotated[Positive, Field(le=100)]
    growth: Share
    idle_days: Positive
    review_days: Count
    taste_spread: Annotated[Share, Field(lt=1)]
    technology_spread: Share
    life_years: Positive


class ReturnLoads(Section):
    max_wait_h: Annotated[Amount, Field(le=72)]
    search_minutes: Amount
    first_share: Share


class FirstTour(Section):
    """The average tour that an agent expects before it has seen any."""

    pickups: Annotated[Number, Field(ge=1)]
    drops: Annotated[Number, Field(ge=1)]
    pickup_km: Amount
    drop_km: Amount
    shared_kg: Amount


class TourType(Section):
    """How a depot dispatches one kind of tour."""

    vehicles: Annotated[list[str], Field(min_length=1)]
    open_h: Clock
    cutoff_h: Clock
    full_share: Positive | None = None
    stop_minutes: Annotated[Amount, Field(le=240)]
    spread_h: Annotated[Amount, Field(le=12)] = 0
    promise_h: Annotated[Amount, Field(le=240)] = 0
    first_tour: FirstTour = FirstTour(pickups=1, drops=1, pickup_km=0, drop_km=0, shared_kg=0)

    @model_validator(mode="after")
    def _opens_first(self) -> Self:
        if self.open_h > self.cutoff_h:
            raise ValueError(
                f"cutoff_h = {self.cutoff_h:g} is before open_h = {self.open_h:g}; move one of them"
            )
        return self


class Operation(TourType):
    max_lot_kg: Amount | None = None
    max_km: Amount | None = None


class Operations(Section):
    own_large: Operation
    own_small: Operation
    own_light: Operation
    hire_consolidated: Operation
    hire_charter_large: Operation
    hire_charter_small: Operation
    network: Operation


OPERATIONS: tuple[str, ...] = tuple(Operations.model_fields)
OWN_OPERATIONS = ("own_large", "own_small", "own_light")
CHARTERS = ("hire_charter_large", "hire_charter_small")
PARCEL, DRAYAGE = "parcel", "drayage"


class Network(Section):
    companies: Annotated[Count, Field(le=1000)]
    hub: ZoneCode | None = None
    terminals: list[ZoneCode] = Field(default_factory=list)
    terminal_reach_km: Positive
    max_detour_km: Amount
    sort_h: Amount
    to_hub: TourType
    from_hub: TourType
    delivery: TourType


class Parcels(Section):
    median_kg: Annotated[Positive, Field(le=100)]
    weight_spread: Annotated[Amount, Field(le=2)]
    max_kg: Positive
    home_hours: Hours
    failure_rate: Annotated[Share, Field(lt=1)]
    max_attempts: Count
    trunk: TourType
    delivery: TourType


class Docks(Section):
    receiver_share: Share
    customer_share: Share
    receiver_bays: Annotated[Count, Field(le=1000)]
    terminal_bays: Annotated[Count, Field(le=1000)]
    minutes_per_t: Annotated[Amount, Field(le=60)]
    stop_spread: Annotated[Amount, Field(le=2)]


class Drivers(Section):
    continuous_driving_h: Annotated[Number, Field(ge=0.5)]
    break_h: Amount
    driving_h: Annotated[Number, Field(ge=1)]
    duty_h: Annotated[Number, Field(ge=1)]
    rest_h: Positive
    tour_h: Positive
    planning_margin: Annotated[Number, Field(ge=1, le=3)]


class Expressways(Section):
    speed_kmh: Annotated[Number, Field(ge=10, le=150)]
    access_km: Amount
    toll_per_km: Money


class Routing(Section):
    router: Literal["builtin", "pyvrp"]
    effort: Annotated[Count, Field(le=100_000)]
