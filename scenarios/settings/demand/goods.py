"""Kinds of goods, and the trades by which industries generate freight.

The bundled ones are in `presets/goods.toml`.
"""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from scenarios.parsing.documents import Section
from scenarios.parsing.quantities import Quantity
from scenarios.parsing.values import Amount, Names, Positive, PositiveMoney, Share
from scenarios.settings.demand.industries import INDUSTRIES, section_of_division

HOMES = "homes"  # among a trade's industries: the residents
OTHER = "other"  # among a trade's industries: all that it does not name

HaulKm = Annotated[Positive, Quantity("km", 1, 3000)]
HaulSpread = Annotated[Positive, Field(le=5), Quantity("sd of the log", 0.3, 3)]


class Kind(Section):
    """What some goods are like, and how they travel. A key that is left out sets no limit."""

    value_per_kg: Annotated[PositiveMoney, Quantity("money/kg", 0.05, 100_000_000)] | None = None
    density_kg_m3: Annotated[Positive, Quantity("kg/m3", 10, 8000)] | None = None
    density_spread: Annotated[Amount, Field(le=2), Quantity("sd of the log", 0, 1.5)] = 0
    body: Literal["box", "tipper", "tanker", "skeletal", "compactor"] = "box"
    vehicles: Names | None = None
    lot_kg: Annotated[list[Positive], Quantity("kg", 0.1, 60_000)] = Field(default_factory=list)
    lot_shares: list[Share] = Field(default_factory=list)
    unit_kg: Annotated[Positive, Quantity("kg", 20, 60_000)] | None = None
    round_stop_minutes: Annotated[Positive, Field(le=240), Quantity("min", 0.5, 180)] | None = None

    @property
    def has_special_body(self) -> bool:
        """Whether its trucks can carry nothing else."""
        return self.body != "box"

    @property
    def sets_lots(self) -> bool:
        return bool(self.lot_kg) or self.unit_kg is not None

    @property
    def is_collected(self) -> bool:
        """Whether rounds gather it from many places, as they do refuse."""
        return self.round_stop_minutes is not None

    @model_validator(mode="after")
    def _lots_make_a_distribution(self) -> Self:
        if len(self.lot_kg) != len(self.lot_shares):
            raise ValueError(
                f"lot_kg has {len(self.lot_kg)} weights and lot_shares {len(self.lot_shares)} shares; give "
                "for each weight the share of the tonnes that go in lots up to it"
            )
        if any(lighter >= heavier for lighter, heavier in pairwise(self.lot_kg)):
            raise ValueError(f"lot_kg = {self.lot_kg} should rise")
        if any(before > after for before, after in pairwise(self.lot_shares)):
            raise ValueError(
                f"lot_shares = {self.lot_shares} should not fall, as each includes the lighter lots"
            )
        return self


NO_KIND = Kind()


def _are_industries(rates: dict[str, float]) -> dict[str, float]:
    for code in rates:
        division = code[1:]
        is_division = division.isdecimal() and section_of_division(int(division)) == code[0]
        if not (code in (*INDUSTRIES, HOMES, OTHER) or is_division):
            raise ValueError(f"'{code}' is no industry; write one such as C or G47, or {OTHER} or {HOMES}")
    return rates


Rates = Annotated[dict[str, Amount], AfterValidator(_are_industries), Quantity("kg/day", 0.001, 200_000)]


class Trade(Section):
    """One kind of goods that some industries send to others. The rates are kg a job on a weekday."""

    kind: str
    ships: Rates
    receives: Rates
    haul_km: HaulKm
    haul_spread: HaulSpread = 1.5
    shipper_share: Annotated[Share, Field(gt=0)] = 0.2
    surveyed: bool = True


class Freight(Section):
    """The goods that a scenario has without stating them."""

    default_kind: str
    boundary_lot_kg: Annotated[Amount, Quantity("kg", 20, 30_000)]
    generate: Literal["auto", "all", "unsurveyed", "none"]
    rate_factor: Annotated[dict[str, Amount], AfterValidator(_are_industries), Quantity("ratio", 0.05, 20)]
    haul_factor: Annotated[Positive, Quantity("ratio", 0.1, 10)]
    trades: dict[str, Trade]
