"""The keys of `[external]`."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from scenarios.parsing.documents import Formula, Section
from scenarios.parsing.values import Amount, Number, Positive, ZoneCode
from scenarios.tables import TableOptions

TONNES = ("inbound_t", "outbound_t", "through_t")


def _through(value: Any) -> Any:
    """One message, where a union of types would give one for each."""
    for tonnes in value.values() if isinstance(value, dict) else [value]:
        if isinstance(tonnes, bool) or not isinstance(tonnes, int | float) or not 0 <= tonnes < 1e308:
            raise ValueError(f"{value!r} should be tonnes, or tonnes by exit such as {{ south = 40 }}")
    return value


class ExternalZone(Section):
    """Tonnes are those of a weekday. `through_t` enters here, and leaves by other external zones."""

    name: str | None = None
    node: ZoneCode | None = None
    lat: Number | None = None
    lon: Number | None = None
    x_km: Number | None = None
    y_km: Number | None = None
    area_km2: Positive | None = None
    inbound_t: Amount | None = None
    outbound_t: Amount | None = None
    through_t: Annotated[float | dict[str, float] | None, BeforeValidator(_through)] = None


class ExternalSpec(TableOptions):
    """Rows of the zone table that are external, further external zones, and how to share their tonnes."""

    flag: Formula | None = None
    file: str | None = None
    id: str = "zone"
    zones: dict[str, ExternalZone] = Field(default_factory=dict)
    commodities: dict[str, Amount] = Field(default_factory=dict)
    beta: Amount = 0
