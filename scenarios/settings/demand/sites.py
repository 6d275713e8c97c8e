"""The keys of `[sites]`: ports, quarries, markets and warehouses, whose traffic their jobs do not explain."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from scenarios.parsing.documents import Section
from scenarios.parsing.quantities import NoUnit, Quantity
from scenarios.parsing.values import ALL_DAY, Amount, Hours, Number, Positive, Share, ZoneCode
from scenarios.region.gis.projection import Crs

_SIZES = ("trucks_per_day", "tonnes_per_day", "floor_area_m2")
_POSITIONS = (("lat", "lon"), ("x", "y"), ("x_km", "y_km"))

Mix = Annotated[dict[str, Amount], Field(min_length=1), NoUnit("weights")]
LoadShare = Annotated[Share, Field(gt=0)]
StopMinutes = Annotated[Amount, Field(le=720), Quantity("min", 2, 300)]
TruckRate = Annotated[Positive, Quantity("trucks/day", 0.005, 20)]


class SiteKind(Section):
    """What is usual at one kind of site."""

    vehicles: Mix
    load_share: LoadShare
    outside_share: Share
    stop_minutes: StopMinutes
    trucks_per_100_m2: TruckRate | None = None


class Site(Section):
    """One site. What it does not say of its trucks is taken from its kind."""

    kind: str | None = None
    lat: Annotated[Number, Field(ge=-90, le=90), Quantity("degrees", -90, 90)] | None = None
    lon: Annotated[Number, Quantity("degrees", -180, 360)] | None = None
    x: Annotated[Number, NoUnit("in the unit of `crs`")] | None = None
    y: Annotated[Number, NoUnit("in the unit of `crs`")] | None = None
    crs: Crs | None = None
    x_km: Annotated[Number, Quantity("km", -50_000, 50_000)] | None = None
    y_km: Annotated[Number, Quantity("km", -50_000, 50_000)] | None = None
    zone: ZoneCode | None = None

    trucks_per_day: Annotated[dict[str, Amount] | Amount, Quantity("trucks/day", 0.1, 30_000)] | None = None
    tonnes_per_day: Annotated[Amount, Quantity("t/day", 1, 500_000)] | None = None
    floor_area_m2: Annotated[Amount, Quantity("m2", 100, 3_000_000)] | None = None
    hours: Hours = ALL_DAY
    bays: Annotated[int, Field(strict=True, ge=0, le=1000), Quantity("count", 1, 1000)] = 0

    vehicles: Mix | None = None
    load_share: LoadShare | None = None
    outside_share: Share | None = None
    stop_minutes: StopMinutes | None = None
    trucks_per_100_m2: TruckRate | None = None

    @model_validator(mode="after")
    def _has_one_size_and_one_place(self) -> Self:
        sizes = [key for key in _SIZES if getattr(self, key) is not None]
        if len(sizes) != 1:
            both = f"has both {' and '.join(sizes)}; " if sizes else ""
            raise ValueError(f"{both}give one of {', '.join(_SIZES)}")
        pairs = [pair for pair in _POSITIONS if any(getattr(self, key) is not None for key in pair)]
        is_whole = len(pairs) == 1 and all(getattr(self, key) is not None for key in pairs[0])
        if not is_whole and (pairs or self.zone is None):
            raise ValueError("give one position: lat and lon, x and y with crs, x_km and y_km, or a zone")
        if self.hours[0] == self.hours[1]:
            raise ValueError(f"hours = {list(self.hours)} is no time at all; the whole day is [0, 24]")
        return self
