"""Emission standards, which follow from a vehicle's type and model year."""

import numpy as np
from numpy.typing import ArrayLike

from scenarios.errors import InputError, suggest
from scenarios.settings import Settings
from scenarios.settings.vehicles.sizes import vehicle_sizes

EURO = tuple(f"euro_{number}" for number in range(8))
ZERO = "zero"  # of a vehicle that burns no fuel
_FIRST_YEAR = 1800
_LAST_YEAR = 2400


class EmissionStandards:
    """The standards of a scenario. A standard's *code* is its position in `names`, so higher is cleaner.

    Attributes:
        names: From `euro_0` to `euro_7`, then `zero`. Any others stand among them by their first years.
    """

    def __init__(self, settings: Settings) -> None:
        given = settings.fleets.standards
        self.names = _in_order(given.light, given.heavy)
        sizes = vehicle_sizes(settings.vehicles, settings.gross_t)
        years = np.arange(_FIRST_YEAR, _LAST_YEAR + 1)
        self._codes = np.zeros((len(sizes), len(years)), np.int8)  # by vehicle type and model year
        for codes, vehicle, size in zip(self._codes, settings.vehicles.values(), sizes, strict=True):
            first_years = given.heavy if size.is_heavy else given.light
            for name in sorted(first_years, key=lambda name: (first_years[name], self.code(name))):
                codes[years >= first_years[name]] = self.code(name)
            if settings.fuels[vehicle.fuel].is_electricity:
                codes[:] = self.code(ZERO)

    def code(self, name: str) -> int:
        """Return the code of a standard that a user has named."""
        if name not in self.names:
            raise InputError(f"there is no standard {name!r}: {suggest(name, self.names)}")
        return self.names.index(name)

    def of(self, vehicle_type: ArrayLike, model_year: ArrayLike) -> np.ndarray:
        """Return the codes of vehicles of these types and model years."""
        column = np.clip(model_year, _FIRST_YEAR, _LAST_YEAR) - _FIRST_YEAR
        return np.asarray(self._codes[np.asarray(vehicle_type), column])

    def first_year(self, code: int) -> np.ndarray:
        """Return by vehicle type the first model year that meets a standard; inf if no year does."""
        meets = self._codes >= code
        return np.where(meets.any(axis=1), _FIRST_YEAR + meets.argmax(axis=1), np.inf)


def newest_model_year(settings: Settings) -> int:
    """Return the model year of a vehicle that is bought new at the horizon."""
    return settings.year + int(np.ceil(settings.horizon_years or 0))


def _in_order(*tables: dict[str, int]) -> list[str]:
    """List all standards. One that is no Euro standard follows the last that began no later than it."""
    names = [*EURO, ZERO]
    for first_years in tables:
        for name in sorted(first_years, key=lambda name: (first_years[name], name)):
            if name not in names:
                earlier = [other for other in names if first_years.get(other, np.inf) <= first_years[name]]
                names.insert(names.index(earlier[-1]) + 1 if earlier else 1, name)
    return names
