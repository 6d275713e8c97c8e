"""What is shipped and bought, and the modes and kernels that decide how."""

import re
from typing import Annotated, Literal, Self, get_args

from pydantic import ConfigDict, Field, field_validator, model_validator

from scenarios.parsing.documents import Formula, Section
from scenarios.parsing.values import (
    MONEY,
    Amount,
    Clock,
    Count,
    Hours,
    Money,
    Number,
    Positive,
    PositiveMoney,
    Share,
    Weekday,
    ZoneCode,
)
from scenarios.region.flows import FlowsSpec
from scenarios.region.zones.joining import ZoneTable
from scenarios.tables import TableOptions

JOINT = "mode_lot"  # as a commodity's `mode_choice`: the kernel that chooses mode and lot together

Degrees = tuple[Annotated[Number, Field(ge=-90, le=90)], Annotated[Number, Field(ge=-180, le=180)]]

_SET_THE_TONNES = ("tonnes_per_day", "industries", "flows", "generation", "generation_kernel")
_SET_THE_DESTINATIONS = ("attraction", "attraction_kernel", "exports")
_UNSET: tuple[object, ...] = (None, "", [])


class Sector(Section):
    establishments: Formula
    employees: Formula
    open_hours: Hours = (8, 18)
    spread_km2: Formula | None = None


class Industry(Section):
    """A branch of the economy. The two rates turn its money into tonnes on a weekday."""

    output: Formula = 0
    imports: Formula = 0
    tonnes_per_output: Amount = 0
    tonnes_per_import: Amount = 0


class Commodity(Section):
    """The kernels that a commodity names are keys of `[kernels]`."""

    shipper_sector: str
    shipper_share: Annotated[Share, Field(gt=0)] = 1
    receiver_sector: str
    tonnes_per_day: Amount | None = None
    industries: list[str] = Field(default_factory=list)
    transport_ratio: Amount = 1
    kg_per_store_visit: Amount | None = None
    generation: Formula | None = None
    attraction: Formula | None = None
    generation_kernel: str = ""
    attraction_kernel: str = ""
    imports: Formula | None = None
    exports: Formula | None = None
    value_per_kg: PositiveMoney = 300
    special_body: bool = False
    decay: Literal["exponential", "power"] = "exponential"
    beta: Amount = 0.04
    distribution: str = ""
    flows: FlowsSpec | None = None
    mode_choice: Annotated[str, Field(min_length=1)] = JOINT
    logsum: str = ""

    @property
    def tree(self) -> str:
        """The mode tree whose logsum the distribution may use; empty if there is none."""
        return self.logsum if self.mode_choice == JOINT else self.mode_choice

    @model_validator(mode="after")
    def _has_one_total(self) -> Self:
        given = [key for key in _SET_THE_TONNES + _SET_THE_DESTINATIONS if getattr(self, key) not in _UNSET]
        if self.kg_per_store_visit is not None:
            if barred := [key for key in given if key not in ("generation", "generation_kernel")]:
                raise ValueError(f"shopping sets the tonnes and where they go; remove {' and '.join(barred)}")
        elif not set(given) & set(_SET_THE_TONNES):
            raise ValueError(
                "give tonnes_per_day, industries, flows, kg_per_store_visit, or a generation in tonnes a day"
            )
        return self


class CaptiveMode(FlowsSpec):
    """A mode that takes its tonnes before any choice: its observed share of `total`, or else its observed
    tonnes × gdp_ratio ^ elasticity."""

    commodities: Annotated[list[str], Field(min_length=1)]
    total: Formula = None
    gdp_ratio: Annotated[Number, Field(ge=0.01, le=100)] = 1
    elasticity: Annotated[Number, Field(ge=-20, le=20)] = 0
    bands_km: list[Positive] | None = None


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


class Timetable(Section):
    """What the services of one set have in common."""

    mode: str
    departure_h: Annotated[Clock, Field(lt=24)]
    days: Annotated[list[Weekday], Field(min_length=1)] = Field(
        default_factory=lambda: list(get_args(Weekday))
    )
    transfer_h: Amount = 1
    co2_g_per_tkm: Amount
    nox_g_per_tkm: Amount = 0
    pm_g_per_tkm: Amount = 0


class Service(Timetable):
    """A ship or train that runs both ways between two zones: from centre to centre, without `terminals`."""

    between: tuple[ZoneCode, ZoneCode]
    terminals: tuple[Degrees, Degrees] | None = None
    distance_km: Annotated[Positive, Field(le=40_000)]
    duration_h: Annotated[Positive, Field(le=2400)]  # more is a stand-in, which a run would wait for
    capacity_t: Annotated[Number, Field(ge=1)]
    rate_per_t: Money


class TerminalColumns(Section):
    zone: str
    lat: str = ""
    lon: str = ""


class ServiceSet(Timetable, TableOptions):
    """With two `ends` the file lists routes. With one it lists terminals, and every two are joined."""

    file: str | None = None
    ends: Annotated[list[TerminalColumns], Field(max_length=2)] = Field(default_factory=list)
    zones: list[ZoneCode] = Field(default_factory=list)
    min_km: Amount = 0
    max_km: Positive | None = None
    distance_km: Formula
    duration_h: Formula
    capacity_t: Formula
    rate_per_t: Annotated[Formula, MONEY]

    @model_validator(mode="after")
    def _names_its_columns(self) -> Self:
        if (self.file is None) != (not self.ends):
            raise ValueError('file and ends go together, as in ends = [{ zone = "from" }, { zone = "to" }]')
        if any(bool(end.lat) != bool(end.lon) for end in self.ends):
            raise ValueError("an end has only one of lat and lon; give both or neither")
        return self


class KernelChoice(Section):
    file: str
    parameters: dict[str, Number] = Field(default_factory=dict)


class Kernels(Section):
    """Five fixed roles, and any further kernels for the commodities to name."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, KernelChoice]

    mode_lot: KernelChoice
    operation: KernelChoice
    shopping_saturday: KernelChoice
    shopping_sunday: KernelChoice
    online_orders: KernelChoice


class Demand(Section):
    zone_tables: dict[str, ZoneTable] = Field(default_factory=dict)
    bridges: list[tuple[ZoneCode, ZoneCode]] = Field(default_factory=list)
    industries: dict[str, Industry] = Field(default_factory=dict)
    sectors: dict[str, Sector]
    commodities: dict[str, Commodity]
    households: Households
    services: dict[str, Service]
    service_sets: dict[str, ServiceSet] = Field(default_factory=dict)
    captive_modes: dict[str, CaptiveMode] = Field(default_factory=dict)
    kernels: Kernels

    @field_validator("kernels")
    @classmethod
    def _have_plain_names(cls, kernels: Kernels) -> Kernels:
        """A run stores each kernel in a file of its name."""
        for name in kernels.model_extra or {}:
            if not re.fullmatch(r"[\w-]{1,100}", name):
                raise ValueError(f"'{name}' cannot name a kernel; use letters, digits, - and _")
        return kernels
