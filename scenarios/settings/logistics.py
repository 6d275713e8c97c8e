"""How firms run their trucks."""

from collections.abc import Container
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from scenarios.parsing.documents import Section
from scenarios.parsing.quantities import Quantity
from scenarios.parsing.values import (
    SUNDAY,
    WEEKDAYS,
    Amount,
    Clock,
    Count,
    DayNumber,
    Hours,
    Money,
    Number,
    Positive,
    Share,
    Weekday,
    Year,
    ZoneCode,
    ascending,
)


class Calendar(Section):
    """Which weekday each day is, how busy it is, and when roads are slow."""

    first_day: Weekday
    holidays: list[DayNumber]
    freight_activity: Annotated[list[Amount], Field(min_length=7, max_length=7), Quantity("ratio", 0, 5)]
    peak_hours: list[Hours]
    peak_speed_factor: Annotated[Number, Field(ge=0.1, le=1), Quantity("ratio", 0.2, 1)]

    def weekday(self, day: int) -> int:
        """0 for Monday to 6 for Sunday. Days count from 1."""
        return (WEEKDAYS.index(self.first_day) + day - 1) % 7

    def behaves_as(self, day: int) -> int:
        """The weekday whose habits apply: a holiday is spent like a Sunday."""
        return SUNDAY if day in self.holidays else self.weekday(day)


class Shippers(Section):
    """How shippers and their customers are made, and how they order."""

    size_spread: Annotated[Amount, Field(le=3), Quantity("sd of the log", 0, 3)]
    customers: Annotated[Positive, Field(le=1000), Quantity("count", 1, 500)]
    customer_spread: Annotated[Amount, Field(le=3), Quantity("sd of the log", 0, 3)]
    customer_t_per_day: Annotated[Positive, Quantity("t/day", 0.1, 2000)]
    lot_range_kg: Annotated[
        tuple[Positive, Positive], AfterValidator(ascending), Quantity("kg", 0.01, 10_000_000)
    ]
    ready_hours: Hours
    habit: Share
    own_truck_shipments: Annotated[Amount, Quantity("shipments/day", 0, 100)]
    holding_rate: Annotated[Positive, Quantity("share/year", 0.01, 2)]
    storage_per_t_day: Annotated[Money, Quantity("money/t-day", 0.5, 3000)]
    delay_per_h: Annotated[Money, Quantity("money/h", 0.1, 10_000)]
    delay_rate_per_day: Annotated[Amount, Quantity("share/day", 0, 0.15)]
    contract_years: Annotated[Positive, Quantity("years", 0.1, 30)]


class Carriers(Section):
    """How general carriers are made, and how they learn."""

    clients: Annotated[Count, Quantity("count", 1, 5000)]
    employees: Annotated[Count, Quantity("count", 1, 100_000)]
    learning_rate: Share
    long_haul_km: Annotated[Positive, Quantity("km", 20, 1500)]
    night_share: Share


class Standards(Section):
    """The first model year of each emission standard."""

    light: dict[str, Year]
    heavy: dict[str, Year]


class MileageByAge(Section):
    """A vehicle of age a drives 0.5^((a / half_years)^shape) of what a new one does."""

    half_years: Annotated[Positive, Quantity("years", 3, 1000)]
    shape: Annotated[Number, Field(ge=0.5, le=10), Quantity("ratio", 0.5, 5)]


class Fleets(Section):
    """How owners size, review and renew their fleets."""

    reserve: Annotated[Positive, Field(le=100), Quantity("ratio", 0.1, 5)]
    growth: Share
    idle_days: Annotated[Positive, Quantity("days", 1, 3660)]
    review_days: Annotated[Count, Quantity("days", 1, 3660)]
    taste_spread: Annotated[Share, Field(lt=1)]
    technology_spread: Share
    life_years: Annotated[Positive, Quantity("years", 2, 40)]
    life_shape: Annotated[Number, Field(ge=0.5, le=50), Quantity("ratio", 1, 10)]
    mileage_by_age: dict[Literal["vans", "trucks"], MileageByAge] = Field(default_factory=dict)
    standards: Standards
    base_shares: dict[str, dict[str, Share]] = Field(default_factory=dict)
    price_years: Annotated[Positive, Quantity("years", 1, 15)]
    depreciation: Annotated[Share, Field(lt=1)]
    changeover: Share
    renewal_spread: Annotated[Amount, Field(le=5), Quantity("ratio", 0.1, 3)]


class ReturnLoads(Section):
    """The market for loads on the way home."""

    max_wait_h: Annotated[Amount, Field(le=72), Quantity("h", 0, 72)]
    search_minutes: Annotated[Amount, Quantity("min", 1, 480)]
    first_share: Share


class FirstTour(Section):
    """The average tour that an agent expects before it has seen any."""

    pickups: Annotated[Number, Field(ge=1), Quantity("count", 1, 300)]
    drops: Annotated[Number, Field(ge=1), Quantity("count", 1, 400)]
    pickup_km: Annotated[Amount, Quantity("km", 0, 300)]
    drop_km: Annotated[Amount, Quantity("km", 0, 300)]
    shared_kg: Annotated[Amount, Quantity("kg", 10, 60_000)]


VEHICLE_TYPE = "vehicle_type"
START_HOUR = "start_hour"
STOP_TIME = "stop_time"
TOUR_KERNELS = {
    VEHICLE_TYPE: "logit",
    START_HOUR: "ordered_probit",
    STOP_TIME: "box_cox",
}  # with their models


class TourType(Section):
    """How a depot dispatches one kind of tour. It follows those of its `kernels` that the scenario has."""

    vehicles: Annotated[list[str], Field(min_length=1)]
    open_h: Clock
    cutoff_h: Clock
    full_share: Annotated[Positive, Quantity("share", 0.05, 10)] | None = None
    stop_minutes: Annotated[Amount, Field(le=240), Quantity("min", 0.5, 180)]
    spread_h: Annotated[Amount, Field(le=12), Quantity("h", 0, 12)] = 0
    promise_h: Annotated[Amount, Field(le=240), Quantity("h", 0, 240)] = 0
    kernels: list[Literal["vehicle_type", "start_hour", "stop_time"]] = Field(default_factory=list)
    first_tour: FirstTour = FirstTour(pickups=1, drops=1, pickup_km=0, drop_km=0, shared_kg=0)

    @model_validator(mode="after")
    def _opens_first(self) -> Self:
        if self.open_h > self.cutoff_h:
            raise ValueError(
                f"cutoff_h = {self.cutoff_h:g} is before open_h = {self.open_h:g}; move one of them"
            )
        return self


class Operation(TourType):
    """A type of tour that shippers choose among, with the orders that it takes."""

    max_lot_kg: Annotated[Amount, Quantity("kg", 20, 10_000_000)] | None = None
    max_km: Annotated[Amount, Quantity("km", 1, 10_000)] | None = None


class Operations(Section):
    """The seven operations."""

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
PARCEL = "parcel"
DRAYAGE = "drayage"
SERVICE = "service"
PURPOSES = ("goods", SERVICE)  # of a tour
ERRAND = "errand"
CALLS = (SERVICE, ERRAND)  # the operations of tradespeople's own vehicles, which carry no freight
GIVEN = "given"


def any_without_shipments(operations: Container[str]) -> bool:
    """Say whether some of these operations drive and cost without moving any simulated tonnes."""
    return any(name in operations for name in (*CALLS, GIVEN))


class HubNetwork(Section):
    """The companies that carry small lots by way of terminals and a hub."""

    companies: Annotated[Count, Field(le=1000), Quantity("count", 1, 100)]
    hub: ZoneCode | None = None
    terminals: list[ZoneCode] = Field(default_factory=list)
    terminal_reach_km: Annotated[Positive, Quantity("km", 1, 2000)]
    max_detour_km: Annotated[Amount, Quantity("km", 0, 10_000)]
    sort_h: Annotated[Amount, Quantity("h", 0, 24)]
    to_hub: TourType
    from_hub: TourType
    delivery: TourType


class Parcels(Section):
    """Online orders, and the rounds that deliver them."""

    median_kg: Annotated[Positive, Field(le=100), Quantity("kg", 0.1, 30)]
    weight_spread: Annotated[Amount, Field(le=2), Quantity("sd of the log", 0, 2)]
    max_kg: Annotated[Positive, Quantity("kg", 1, 1000)]
    home_hours: Hours
    failure_rate: Annotated[Share, Field(lt=1)]
    max_attempts: Annotated[Count, Quantity("count", 1, 10)]
    trunk: TourType
    delivery: TourType


class Docks(Section):
    """Where trucks queue, and how long handling takes."""

    receiver_share: Share
    customer_share: Share
    receiver_bays: Annotated[Count, Field(le=1000), Quantity("count", 1, 1000)]
    terminal_bays: Annotated[Count, Field(le=1000), Quantity("count", 1, 1000)]
    minutes_per_t: Annotated[Amount, Field(le=60), Quantity("min/t", 0.2, 60)]
    stop_spread: Annotated[Amount, Field(le=2), Quantity("sd of the log", 0, 2)]


# Of drivers' hours, which a policy can change too.
StintHours = Annotated[Number, Field(ge=0.5), Quantity("h", 1, 24)]
BreakHours = Annotated[Amount, Quantity("h", 0.1, 4)]
DrivingHours = Annotated[Number, Field(ge=1), Quantity("h", 3, 24)]
DutyHours = Annotated[Number, Field(ge=1), Quantity("h", 4, 24)]
RestHours = Annotated[Positive, Quantity("h", 3, 24)]


class Drivers(Section):
    """The limits on drivers' hours, and how tours are planned within them."""

    continuous_driving_h: StintHours
    break_h: BreakHours
    driving_h: DrivingHours
    duty_h: DutyHours
    rest_h: RestHours
    tour_h: Annotated[Positive, Quantity("h", 1, 24)]
    planning_margin: Annotated[Number, Field(ge=1, le=3), Quantity("ratio", 1, 2)]


class Expressways(Section):
    """The faster, tolled roads that a mode choice may pick."""

    speed_kmh: Annotated[Number, Field(ge=10, le=150), Quantity("km/h", 40, 130)]
    access_km: Annotated[Amount, Quantity("km", 0, 300)]
    toll_per_km: Annotated[Money, Quantity("money/km", 0.2, 600)]


class Routing(Section):
    """Which router orders the stops, and how hard it tries."""

    router: Literal["builtin", "pyvrp"]
    effort: Annotated[Count, Field(le=100_000), Quantity("count", 1, 100_000)]
