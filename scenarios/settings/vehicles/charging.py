"""Chargers at depots and on the way, and the batteries that they fill."""

from math import inf
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from scenarios.parsing.documents import Section
from scenarios.parsing.quantities import Quantity
from scenarios.parsing.values import Amount, Count, Money, Number, Share, ZoneCode
from scenarios.settings.vehicles import Fuel, Vehicle

# A stated range is taken to hold at this speed, with half a load.
_RATED_KMH = 50
_RATED_LOAD = 0.5
_WITHOUT_RANGE_KM = 3000  # for an electric type that states neither a battery nor a range
# A type that names no charger gets one that restores a long day's driving in a night.
_LONG_DAY_KM = 300
_NIGHT_H = 8

Power = Annotated[Number, Field(ge=0.1)]


class DepotCharging(Section):
    """How vehicles charge at their own depots."""

    strategy: Literal["at_once", "spread"]
    limit_kw: Annotated[Power, Quantity("kW", 3, 50_000)] | None = None
    vehicles_per_bay: Annotated[Number, Field(ge=1), Quantity("ratio", 1, 30)]
    cost_per_kw_year: Annotated[Money, Quantity("money/kW-year", 300, 50_000)]

    @model_validator(mode="after")
    def _spreads_only_at_own_bays(self) -> Self:
        if self.strategy == "spread" and self.vehicles_per_bay > 1:
            raise ValueError(
                "a vehicle that spreads its charging keeps its bay all night; "
                'set vehicles_per_bay = 1, or strategy = "at_once"'
            )
        return self


class PublicSite(Section):
    """One listed place where any vehicle may charge."""

    zone: ZoneCode
    bays: Annotated[Count, Field(le=10_000), Quantity("count", 1, 1000)]
    kw: Annotated[Power, Quantity("kW", 3, 4000)] | None = None
    limit_kw: Annotated[Power, Quantity("kW", 3, 100_000)] | None = None


class PublicCharging(Section):
    """How vehicles charge on the way."""

    kw: Annotated[Power, Quantity("kW", 3, 4000)]
    surcharge_per_kwh: Annotated[Money, Quantity("money/kWh", 0.5, 300)]
    stop_minutes: Annotated[Amount, Field(le=240), Quantity("min", 1, 60)]
    sites: dict[str, PublicSite] | None = None  # None stands for chargers wherever they are needed


class Battery(NamedTuple):
    """What one type of vehicle stores, and how fast it can be filled. Power is that drawn from the grid.

    A type that burns fuel but states a range has a tank in its place, whose `kwh` is in the unit of its fuel.
    """

    kwh: float  # usable; inf if the type never has to stop
    most_kw: float
    depot_kw: float
    is_electric: bool

    @property
    def can_run_out(self) -> bool:
        return self.kwh < inf


_NO_BATTERY = Battery(kwh=inf, most_kw=inf, depot_kw=0.0, is_electric=False)


class Charging(Section):
    """The table `[charging]` of a scenario."""

    efficiency: Annotated[Share, Field(ge=0.5)]
    reserve: Share
    depots: DepotCharging
    public: PublicCharging

    def battery_of(self, vehicle: Vehicle, fuel: Fuel) -> Battery:
        is_electric = fuel.unit == "kWh"
        if not is_electric and vehicle.range_km is None:
            return _NO_BATTERY
        per_km = float(vehicle.energy.at(_RATED_KMH, _RATED_LOAD))
        if per_km == 0:  # such as a walker
            return _NO_BATTERY
        kwh = per_km * (vehicle.range_km or _WITHOUT_RANGE_KM)
        if is_electric and vehicle.battery_kwh is not None:
            kwh = vehicle.battery_kwh
        most_kw = kwh / self.efficiency / vehicle.charging_h if vehicle.charging_h else inf
        if not is_electric:
            return Battery(kwh=kwh, most_kw=most_kw, depot_kw=0.0, is_electric=False)
        overnight_kw = min(kwh, per_km * _LONG_DAY_KM) / self.efficiency / _NIGHT_H
        depot_kw = min(vehicle.charger_kw or overnight_kw, most_kw)
        return Battery(kwh=kwh, most_kw=most_kw, depot_kw=depot_kw, is_electric=True)
