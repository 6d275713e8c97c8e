"""What is shipped and bought, and the modes and kernels that decide how."""

from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator

from scenarios.documents import Formula, Section
from scenarios.settings.values import Amount, Clock, Count, Hours, Number, Positive, Share, Weekday, ZoneCode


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


class KernelChoice(Section):
    file: str
    parameters: dict[str, Number] = Field(default_factory=dict)


class Kernels(Section):
    mode_lot: KernelChoice
    operation: KernelChoice
    shopping_saturday: KernelChoice
    shopping_sunday: KernelChoice
    online_orders: KernelChoice


class Demand(Section):
    sectors: dict[str, Sector]
    commodities: dict[str, Commodity]
    households: Households
    services: dict[str, Service]
    kernels: Kernels
