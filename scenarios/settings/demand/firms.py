"""The keys of `[firms]`: the user's own lists of establishments, depots and vehicles."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from scenarios.parsing.quantities import Quantity
from scenarios.parsing.values import Amount
from scenarios.region.points import PointsSpec
from scenarios.tables import TableOptions

Classification = Literal["nace", "naics", "jsic"]
STAFF = Quantity("count", 0.1, 100_000)

_SAME_AS_NACE = ("isic", "sic", "uk sic", "uksic")


def _classification(name: Any) -> Any:
    """ISIC Rev. 4 and the UK's SIC of 2007 have the divisions of NACE Rev. 2."""
    if not isinstance(name, str):
        return name
    name = name.lower().replace("_", " ")
    return "nace" if name in _SAME_AS_NACE else name


class DepotsSpec(PointsSpec):
    """A list with a row for each place where a carrier keeps trucks."""

    file: str
    id: str | None = None


class VehiclesSpec(TableOptions):
    """A list of vehicles and their owners. `types` gives the vehicle type for each of its own words."""

    file: str
    types: dict[str, str] = Field(default_factory=dict)


class FirmsSpec(PointsSpec):
    """A register, with a row for each establishment, and the lists that go with it."""

    file: str | None = None
    id: str | None = None
    classification: Annotated[Classification, BeforeValidator(_classification)] | None = None
    sizes: Annotated[dict[str, Amount], STAFF] = Field(default_factory=dict)
    unknown_size: Annotated[Amount, STAFF] = 3
    depots: DepotsSpec | None = None
    vehicles: VehiclesSpec | None = None

    def named_files(self) -> dict[str, str | None]:
        """Return the names of its files, by dotted key."""
        return {
            "firms.file": self.file,
            "firms.depots.file": self.depots.file if self.depots else None,
            "firms.vehicles.file": self.vehicles.file if self.vehicles else None,
        }

    @model_validator(mode="after")
    def _lists_somebody(self) -> Self:
        if not (self.file or self.depots):
            raise ValueError('name the register, as in file = "register.csv", or a list of depots')
        return self
