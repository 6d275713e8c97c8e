"""Vehicles, what they burn, and what they cost."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from scenarios.errors import suggest
from scenarios.parsing.documents import Section
from scenarios.parsing.quantities import Measure, NoUnit, Quantity, quantity_of
from scenarios.parsing.values import Amount, Money, Number, Positive, Share, Year, ascending
from scenarios.settings.guidebook import SIZE_CLASSES

# By the unit of the fuel.
ENERGY_USE = {
    "litre": Quantity("litres/km", 0.01, 1.5),
    "kg": Quantity("kg/km", 0.003, 1.5),
    "kWh": Quantity("kWh/km", 0.003, 5),
}
USUAL_UPSTREAM_RATIO = 0.25  # diesel's upstream CO2e over its CO2, for a fuel or service that states none
_LOAD_EFFECT = Quantity("ratio", 0.95, 4)
_USUAL_KMH = 50

Coefficients = Annotated[
    tuple[Number, Number, Number, Number], NoUnit("the rate that they give is checked, by the vehicle")
]


class Curve(Section):
    """A rate per km, a + b/v + c·v + d·v² at v km/h, for an empty and for a full vehicle.

    If `empty` is left out, `Settings` fills it in from the guidebook.
    """

    empty: Coefficients = (0, 0, 0, 0)
    full: Coefficients | None = None
    speed_range_kmh: Annotated[
        tuple[Positive, Positive], AfterValidator(ascending), Quantity("km/h", 1, 150)
    ] = (12, 80)

    def at(self, speed_kmh: Any, load_share: Any) -> np.ndarray:
        """Linear in the load. Outside its speed range the curve is flat."""
        v = np.clip(speed_kmh, *self.speed_range_kmh)
        empty, full = (a + b / v + (c + d * v) * v for a, b, c, d in (self.empty, self.full or self.empty))
        return np.asarray(empty + (full - empty) * load_share)

    def measure(self, key: str, quantity: Quantity) -> Measure:
        """Its rates at a usual speed, empty and full, to hold against a plausible range."""
        return Measure(key, self.at(_USUAL_KMH, np.array([0, 1])).tolist(), quantity, "the curve's rate")

    @model_validator(mode="after")
    def _is_never_negative(self) -> Self:
        if (self.at(np.linspace(*self.speed_range_kmh)[:, None], np.array([0, 1])) < 0).any():
            raise ValueError("the curve falls below zero; correct its coefficients or narrow speed_range_kmh")
        return self


class GuidebookCurve(Curve):
    """Stands where a type has no curve of its own, and so follows the guidebook by each vehicle's standard.

    Its coefficients are those of a new vehicle, which is what owners plan with.
    """


def _known_size_class(name: str) -> str:
    if name not in SIZE_CLASSES:
        raise ValueError(f"there is no size class '{name}': {suggest(name, SIZE_CLASSES)}")
    return name


class Vehicle(Section):
    """One type of vehicle: its size, its costs, and what it uses and emits."""

    capacity_kg: Annotated[Number, Field(ge=10), Quantity("kg", 30, 150_000)]
    volume_m3: Annotated[Positive, Quantity("m3", 0.1, 400)] | None = None
    fuel: str
    fixed_cost_per_day: Annotated[Money, Quantity("money/day", 10, 200_000)]
    upkeep_per_km: Annotated[Money, Quantity("money/km", 0.2, 300)] = 0
    max_kmh: Annotated[Positive, Quantity("km/h", 3, 200)] | None = None
    empty_kg: Annotated[Positive, Quantity("kg", 15, 60_000)] | None = None
    height_m: Annotated[Positive, Quantity("m", 0.8, 5)] | None = None
    width_m: Annotated[Positive, Quantity("m", 0.4, 3.5)] | None = None
    length_m: Annotated[Positive, Quantity("m", 1, 55)] | None = None
    axle_t: Annotated[Positive, Quantity("t", 0.02, 20)] | None = None
    owner_share: Share = 1
    replaces: str | None = None
    range_km: Annotated[Number, Field(ge=10), Quantity("km", 10, 3000)] | None = None
    battery_kwh: Annotated[Number, Field(ge=0.1), Quantity("kWh", 0.3, 2000)] | None = None
    charging_h: Annotated[Amount, Field(le=24), Quantity("h", 0.05, 16)] = 0
    charger_kw: Annotated[Number, Field(ge=0.01), Quantity("kW", 0.1, 1500)] | None = None
    size_class: Annotated[str, AfterValidator(_known_size_class)] | None = None
    energy: Curve = GuidebookCurve()
    nox_g: Annotated[Curve, Quantity("g/km", 0.002, 40)] = GuidebookCurve()
    pm_g: Annotated[Curve, Quantity("g/km", 0.0001, 2)] = GuidebookCurve()
    idle_per_h: Annotated[Amount, Quantity("litres or kg/h", 0.1, 8)] | None = None
    refrigerated_share: Share = 0

    def has_own(self, curve: str) -> bool:
        """Say whether its `energy`, `nox_g` or `pm_g` was written in a file, and so holds at any age."""
        return not isinstance(getattr(self, curve), GuidebookCurve)

    @model_serializer(mode="wrap")
    def _without_guidebook_curves(self, serialize: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Leave out the curves that were filled in, or a copy of the scenario would take them for its own."""
        return {key: value for key, value in serialize(self).items() if self.has_own(key)}

    def implied(self) -> Iterator[Measure]:
        """The rates of its pollutants, and what a load adds to its energy. `Settings` checks the energy."""
        for key, curve in self:
            if isinstance(curve, Curve) and key != "energy" and self.has_own(key):
                yield curve.measure(key, quantity_of(Vehicle, key))
        empty, full = self.energy.at(_USUAL_KMH, np.array([0, 1]))
        if empty:
            yield Measure("energy", [full / empty], _LOAD_EFFECT, "full / empty")


class TonKmFormula(Section):
    """Litres a tonne-km = a / load^load_exponent / payload^payload_exponent."""

    a: Annotated[Positive, Quantity("litres/t-km", 1, 100)]
    load_exponent: Annotated[Amount, Field(le=5), Quantity("ratio", 0.3, 1.5)]
    payload_exponent: Annotated[Amount, Field(le=5), Quantity("ratio", 0.2, 1.5)]


class Fuel(Section):
    """A fuel or electricity, with what one unit of it holds and emits."""

    unit: Literal["litre", "kg", "kWh"]
    co2_kg: Annotated[Amount, Quantity("kg per litre or kWh", 0.003, 4.5)]
    upstream_co2e_kg: Annotated[Amount, Quantity("kg per litre or kWh", 0.001, 25)] | None = None
    mj: Annotated[Positive, Quantity("MJ per litre or kg", 3, 150)] | None = None
    engine: Literal["diesel", "petrol", "gas"] | None = None
    energy_ratio: Annotated[Positive, Quantity("ratio", 0.2, 2)] | None = None
    ton_km: TonKmFormula | None = None

    @property
    def is_electricity(self) -> bool:
        return self.unit == "kWh"

    @property
    def co2e_wtw_kg(self) -> float:
        """All greenhouse gases of a litre, kg or kWh, from the well to the wheel."""
        if self.upstream_co2e_kg is None:
            return self.co2_kg * (1 + USUAL_UPSTREAM_RATIO)
        return self.co2_kg + self.upstream_co2e_kg


class Prices(Section):
    """What fuel and drivers cost, and the working time over which daily and yearly costs are spread."""

    fuel: Annotated[dict[str, Money], Quantity("money/litre or kWh", 1, 2000)]
    wage_base: Annotated[Money, Quantity("money/day", 100, 200_000)]
    wage_per_log_employee: Annotated[Money, Quantity("money/day", 10, 50_000)]
    working_day_h: Annotated[Positive, Field(le=24), Quantity("h", 4, 16)]
    working_days: Annotated[Positive, Field(le=366), Quantity("days/year", 150, 366)]


class Emissions(Section):
    """The method for CO2, and what the guidebook leaves open about engines and idling."""

    method: Literal["speed_curves", "ton_km"]
    scr_share: Share
    euro_6d_temp_from: Year
    euro_6d_from: Year
    idling_in_queues: Share
    idling_at_stops: Share
