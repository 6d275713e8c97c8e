"""Vehicles, what they burn, and what they cost."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from scenarios.parsing.documents import Section
from scenarios.parsing.values import Amount, Money, Number, Positive, Share, ascending


class Curve(Section):
    """A rate per km, a + b/v + c·v + d·v² at v km/h, for an empty and for a full vehicle."""

    empty: tuple[Number, Number, Number, Number]
    full: tuple[Number, Number, Number, Number] | None = None
    speed_range_kmh: Annotated[tuple[Positive, Positive], AfterValidator(ascending)] = (12, 80)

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
    fixed_cost_per_day: Money
    upkeep_per_km: Money = 0
    max_kmh: Positive | None = None
    owner_share: Share = 1
    replaces: str | None = None
    range_km: Annotated[Number, Field(ge=10)] | None = None
    charging_h: Annotated[Amount, Field(le=24)] = 0
    energy: Curve
    nox_g: Curve = Curve(empty=(0, 0, 0, 0))
    pm_g: Curve = Curve(empty=(0, 0, 0, 0))


class TonKmFormula(Section):
    a: Positive
    load_exponent: Annotated[Amount, Field(le=5)]
    payload_exponent: Annotated[Amount, Field(le=5)]


class Fuel(Section):
    unit: Literal["litre", "kWh"]
    co2_kg: Amount
    ton_km: TonKmFormula | None = None


class Prices(Section):
    fuel: dict[str, Money]
    wage_base: Money
    wage_per_log_employee: Money
    working_day_h: Annotated[Positive, Field(le=24)]
    working_days: Annotated[Positive, Field(le=366)]


class Emissions(Section):
    method: Literal["speed_curves", "ton_km"]
