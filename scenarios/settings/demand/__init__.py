"""What is shipped and bought, and the modes and kernels that decide how."""

import re
from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, ConfigDict, Field, field_validator, model_validator

from scenarios.parsing.documents import Formula, Section
from scenarios.parsing.quantities import Measure, NoUnit, Quantity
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
from scenarios.region.flows import FlowsSpec, Tonnes
from scenarios.region.zones.joining import ZoneTable
from scenarios.settings.demand.firms import FirmsSpec
from scenarios.settings.demand.goods import NO_KIND, Freight, HaulKm, HaulSpread, Kind
from scenarios.settings.demand.industries import IndustryCode
from scenarios.settings.demand.sites import Site, SiteKind
from scenarios.tables import TableOptions

JOINT = "mode_lot"  # as a commodity's `mode_choice`: the kernel that chooses mode and lot together
JOBS_A_FIRM = 12  # assumed, where only the jobs are known

Latitude = Annotated[Number, Field(ge=-90, le=90)]
Longitude = Annotated[Number, Field(ge=-180, le=180)]
Degrees = Annotated[tuple[Latitude, Longitude], Quantity("degrees", -180, 180)]
ShareByZone = Annotated[Formula, Quantity("share", 0, 1)]
InOwnMoney = Annotated[Formula, NoUnit("in a unit of money that the user chooses")]
TonnesOrWeights = Annotated[Formula, NoUnit("weights by zone, in any unit, where a total scales them")]

_DECAY = {"exponential": Quantity("1/km", 0.0002, 1), "power": Quantity("ratio", 0.1, 6)}

# Of a service, whether it is listed by itself or made by a set.
_DISTANCE = Quantity("km", 0.2, 30_000)
_DURATION = Quantity("h", 0.05, 1500)
_CAPACITY = Quantity("t", 2, 500_000)
_FARE = Quantity("money/t", 100, 90_000)
_SURFACE_SPEED = Quantity("km/h", 2, 200)
_AIR_SPEED = Quantity("km/h", 30, 1000)

_SET_THE_TONNES = ("tonnes_per_day", "industries", "flows", "generation", "generation_kernel")
_SET_THE_DESTINATIONS = ("attraction", "attraction_kernel", "exports")
_UNSET: tuple[object, ...] = (None, "", [])


class Sector(Section):
    """The firms of one line of business, by zone."""

    establishments: Annotated[Formula, Quantity("count", 0, 50_000_000)]
    employees: Annotated[Formula, Quantity("count", 0, 500_000_000)]
    industry: IndustryCode | None = None
    open_hours: Hours = (8, 18)
    loading_hours: Hours = (0, 24)
    spread_km2: Annotated[Formula, Quantity("km2", 0, 2_000_000)] | None = None

    @model_validator(mode="after")
    def _warehouses_never_close(self) -> Self:
        if self.section == "H" and "open_hours" not in self.model_fields_set:
            object.__setattr__(self, "open_hours", (0, 24))  # the model is frozen
        return self

    @property
    def section(self) -> str | None:
        """The letter of its industry, without any division."""
        return self.industry and self.industry[0]


class Industry(Section):
    """A branch of the economy. The two rates turn its money into tonnes on a weekday."""

    output: InOwnMoney = 0
    imports: InOwnMoney = 0
    tonnes_per_output: Annotated[Amount, NoUnit("tonnes for a unit of money that the user chooses")] = 0
    tonnes_per_import: Annotated[Amount, NoUnit("tonnes for a unit of money that the user chooses")] = 0


def _names_sectors(value: Any) -> Any:
    """One message, where a union of types would give one for each."""
    weights = list(value.values()) if isinstance(value, dict) else []
    is_table = bool(weights) and all(type(weight) in (int, float) and weight > 0 for weight in weights)
    if not (is_table or isinstance(value, str)):
        raise ValueError(
            f"{value!r} should name a sector, or give weights above 0 such as {{ shops = 1, cafes = 0.3 }}"
        )
    return value


# One sector, or several with what a job of each counts for.
Sectors = Annotated[str | dict[str, float], BeforeValidator(_names_sectors), NoUnit("weights")]
CrossingTonnes = Annotated[Amount, Quantity("t/day", 0.001, 100_000_000)]


class Commodity(Section):
    """The kernels that a commodity names are keys of `[kernels]`, and its kind is a key of `[kinds]`."""

    kind: str = ""
    shipper_sector: Sectors
    shipper_share: Annotated[Share, Field(gt=0)] = 1
    receiver_sector: Sectors
    tonnes_per_day: Annotated[Amount, Quantity("t/day", 0.01, 100_000_000)] | None = None
    industries: list[str] = Field(default_factory=list)
    transport_ratio: Annotated[Amount, Quantity("ratio", 0.05, 20)] = 1
    kg_per_store_visit: Annotated[Amount, Quantity("kg/visit", 0.05, 200)] | None = None
    generation: TonnesOrWeights | None = None
    attraction: TonnesOrWeights | None = None
    generation_kernel: str = ""
    attraction_kernel: str = ""
    imports: TonnesOrWeights | None = None
    exports: Annotated[Formula, Quantity("t/day", 0, 5_000_000)] | None = None
    inbound_t: CrossingTonnes = 0
    outbound_t: CrossingTonnes = 0
    value_per_kg: Annotated[PositiveMoney, Quantity("money/kg", 0.1, 100_000_000)] = 300
    special_body: bool = False
    decay: Literal["exponential", "power"] = "exponential"
    beta: Annotated[Amount, NoUnit("its unit depends on `decay`, so `implied` checks it")] = 0.04
    haul_km: HaulKm | None = None
    haul_spread: HaulSpread = 1.5
    distribution: str = ""
    flows: FlowsSpec | None = None
    mode_choice: Annotated[str, Field(min_length=1)] = JOINT
    logsum: str = ""

    @property
    def shipper_sectors(self) -> dict[str, float]:
        """The sectors that ship it, each with the weight of a job."""
        return {self.shipper_sector: 1.0} if isinstance(self.shipper_sector, str) else self.shipper_sector

    @property
    def receiver_sectors(self) -> dict[str, float]:
        """The sectors that receive it, each with the weight of a job."""
        return {self.receiver_sector: 1.0} if isinstance(self.receiver_sector, str) else self.receiver_sector

    @property
    def tree(self) -> str:
        """The mode tree whose logsum the distribution may use; empty if there is none."""
        return self.logsum if self.mode_choice == JOINT else self.mode_choice

    def implied(self) -> Iterator[Measure]:
        """The decay with distance, whose plausible size depends on its form."""
        if not (self.distribution or self.flows or self.haul_km):
            yield Measure("beta", [self.beta], _DECAY[self.decay], f"the {self.decay} decay")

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
    total: Tonnes = None
    gdp_ratio: Annotated[Number, Field(ge=0.01, le=100), Quantity("ratio", 0.2, 10)] = 1
    elasticity: Annotated[Number, Field(ge=-20, le=20), Quantity("ratio", -5, 5)] = 0
    bands_km: Annotated[list[Positive], Quantity("km", 1, 20_000)] | None = None


class Households(Section):
    """Who lives in each zone, and how they shop."""

    households: Annotated[Formula, Quantity("count", 0, 200_000_000)]
    population: Annotated[Formula, Quantity("count", 0, 500_000_000)]
    male_share: ShareByZone
    child_share: ShareByZone
    elderly_share: ShareByZone
    employed_share: ShareByZone
    near_station_share: ShareByZone
    car_share: ShareByZone
    stores: Annotated[Formula, NoUnit("weights by zone")]
    store_decay_per_km: Annotated[Amount, Quantity("1/km", 0.005, 5)]
    local_trip_km: Annotated[Amount, Quantity("km", 0.1, 100)]
    car_fuel: str
    car_energy_per_km: Annotated[Amount, NoUnit("its unit is the fuel's, so `Settings.implied` checks it")]
    online_scale: Annotated[Amount, Field(le=100), Quantity("ratio", 0, 20)]
    online_substitution: Share
    neighbourhood_size: Annotated[Count, Quantity("count", 20, 1_000_000)]
    min_density_per_km2: Annotated[Positive, Quantity("households/km2", 0.1, 50_000)]
    sample: Annotated[Share, Field(gt=0)] | None = None


class Timetable(Section):
    """What the services of one set have in common."""

    mode: str
    departure_h: Annotated[Clock, Field(lt=24)]
    days: Annotated[list[Weekday], Field(min_length=1)] = Field(
        default_factory=lambda: list(get_args(Weekday))
    )
    transfer_h: Annotated[Amount, Quantity("h", 0, 48)] = 1
    co2_g_per_tkm: Annotated[Amount, Quantity("g/t-km", 0.5, 5000)]
    co2e_wtw_g_per_tkm: Annotated[Amount, Quantity("g/t-km", 0.5, 5000)] | None = None
    nox_g_per_tkm: Annotated[Amount, Quantity("g/t-km", 0.002, 20)] | None = None
    pm_g_per_tkm: Annotated[Amount, Quantity("g/t-km", 5e-05, 1)] | None = None


class Service(Timetable):
    """A ship or train that runs both ways between two zones: from centre to centre, without `terminals`."""

    between: tuple[ZoneCode, ZoneCode]
    terminals: tuple[Degrees, Degrees] | None = None
    distance_km: Annotated[Positive, Field(le=40_000), _DISTANCE]
    duration_h: Annotated[
        Positive, Field(le=2400), _DURATION
    ]  # more is a stand-in, which a run would wait for
    capacity_t: Annotated[Number, Field(ge=1), _CAPACITY]
    rate_per_t: Annotated[Money, _FARE]

    def implied(self) -> Iterator[Measure]:
        """Its speed, which shows a duration in days or minutes."""
        flies = re.search("air|plane|flight|drone", self.mode, re.IGNORECASE)
        speed = _AIR_SPEED if flies else _SURFACE_SPEED
        kmh = self.distance_km / self.duration_h
        yield Measure("duration_h", [kmh], speed, "the speed, distance_km / duration_h,")


class TerminalColumns(Section):
    """The columns of a table that say where a terminal lies."""

    zone: str
    lat: str = ""
    lon: str = ""


class ServiceSet(Timetable, TableOptions):
    """With two `ends` the file lists routes. With one it lists terminals, and every two are joined."""

    file: str | None = None
    ends: Annotated[list[TerminalColumns], Field(max_length=2)] = Field(default_factory=list)
    zones: list[ZoneCode] = Field(default_factory=list)
    min_km: Annotated[Amount, Quantity("km", 0, 20_000)] = 0
    max_km: Annotated[Positive, Quantity("km", 1, 40_000)] | None = None
    distance_km: Annotated[Formula, _DISTANCE]
    duration_h: Annotated[Formula, _DURATION]
    capacity_t: Annotated[Formula, _CAPACITY]
    rate_per_t: Annotated[Formula, MONEY, _FARE]

    @model_validator(mode="after")
    def _names_its_columns(self) -> Self:
        if (self.file is None) != (not self.ends):
            raise ValueError('file and ends go together, as in ends = [{ zone = "from" }, { zone = "to" }]')
        if any(bool(end.lat) != bool(end.lon) for end in self.ends):
            raise ValueError("an end has only one of lat and lon; give both or neither")
        return self


class KernelChoice(Section):
    """A kernel file, and the parameters that the scenario changes in it."""

    file: str
    parameters: Annotated[
        dict[str, Number], NoUnit("coefficients, whose units follow from the kernel's terms")
    ] = Field(default_factory=dict)


class Kernels(Section):
    """Five fixed roles; and any kernels for tours, for service calls, or for the commodities to name."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, KernelChoice]

    mode_lot: KernelChoice
    operation: KernelChoice
    shopping_saturday: KernelChoice
    shopping_sunday: KernelChoice
    online_orders: KernelChoice


class Demand(Section):
    """The part of a scenario that says what is to be moved."""

    zone_tables: dict[str, ZoneTable] = Field(default_factory=dict)
    bridges: list[tuple[ZoneCode, ZoneCode]] = Field(default_factory=list)
    industries: dict[str, Industry] = Field(default_factory=dict)
    sectors: dict[str, Sector]
    firms: FirmsSpec | None = None
    sites: dict[str, Site] = Field(default_factory=dict)
    site_kinds: dict[str, SiteKind]
    commodities: dict[str, Commodity]
    kinds: dict[str, Kind]
    freight: Freight
    households: Households
    services: dict[str, Service]
    service_sets: dict[str, ServiceSet] = Field(default_factory=dict)
    captive_modes: dict[str, CaptiveMode] = Field(default_factory=dict)
    kernels: Kernels

    def kind_of(self, commodity: Commodity) -> Kind:
        """Return a commodity's kind of goods, or one that sets no limits if it has none."""
        return self.kinds.get(commodity.kind, NO_KIND)

    @property
    def kinds_in_use(self) -> dict[str, Kind]:
        named = {commodity.kind for commodity in self.commodities.values()}
        return {name: kind for name, kind in self.kinds.items() if name in named}

    @model_validator(mode="before")
    @classmethod
    def _fill_in_sectors(cls, document: Any) -> Any:
        """A sector that names its industry needs only its jobs, and beside a register not even those."""
        sectors = document.get("sectors") if isinstance(document, dict) else None
        if not isinstance(sectors, dict):
            return document
        filled = {}
        for name, sector in sectors.items():
            if not isinstance(sector, dict) or "industry" not in sector:
                continue
            if "employees" in sector:
                filled[name] = {"establishments": f"({sector['employees']}) / {JOBS_A_FIRM}"} | sector
            elif "firms" in document:
                filled[name] = {"establishments": 0, "employees": 0} | sector
        return document | {"sectors": sectors | filled}

    @field_validator("kernels")
    @classmethod
    def _have_plain_names(cls, kernels: Kernels) -> Kernels:
        """A run stores each kernel in a file of its name."""
        for name in kernels.model_extra or {}:
            if not re.fullmatch(r"[\w-]{1,100}", name):
                raise ValueError(f"'{name}' cannot name a kernel; use letters, digits, - and _")
        return kernels
