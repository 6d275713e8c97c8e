"""Turning a file's matrices into km and hours, and refusing those that cannot be right."""

import re

import numpy as np

from scenarios.errors import InputError, Problems
from scenarios.region.skims.files import Matrix, SkimsSpec
from scenarios.tables.grid import fold

NO_ROAD = 1e9  # assignment programs write 1e20 and the like for an unreachable zone
MAX_ROAD_KM = 20_000
TYPICAL_KMH = (3, 130)
MAX_KMH = 200
TYPICAL_DETOUR = (0.9, 5)

_KM = {"km": 1.0, "m": 0.001, "mile": 1.609344}
_HOURS = {"h": 1.0, "min": 1 / 60, "s": 1 / 3600}
_SPELLINGS = {
    "km": "km",
    "m": "m|metres?|meters?",
    "mile": "mi|miles?",
    "h": "h|hrs?|hours?",
    "min": "mins?|minutes?",
    "s": "s|secs?|seconds?",
}


def _unit_in(name: str, units: dict[str, float]) -> str | None:
    return next((u for u in units if re.search(rf"(^|_)({_SPELLINGS[u]})$", fold(name))), None)


def km_per_unit(spec: SkimsSpec, matrix: Matrix) -> float:
    named = _unit_in(matrix.name, _KM)
    if spec.distance_unit == "km" and named not in (None, "km"):
        raise InputError(
            f"{matrix.path}: by its name '{matrix.name}' is not in km; "
            f'set distance_unit = "{named}", or rename it'
        )
    return _KM[spec.distance_unit]


def hours_per_unit(spec: SkimsSpec, matrix: Matrix) -> float:
    return _HOURS[spec.time_unit or _unit_in(matrix.name, _HOURS) or "min"]


def complete(matrix: Matrix, road: np.ndarray, problems: Problems, notes: list[str]) -> np.ndarray:
    """The values with inf where there is no road, and NaN on a diagonal that is not given."""
    values = np.where(matrix.values >= NO_ROAD, np.inf, matrix.values)
    with problems.catching():
        matrix.refuse(values < 0, "= {value} is negative; correct it, or write inf if there is no road")
    values[values < 0] = np.inf
    own = values.diagonal().copy()
    np.fill_diagonal(values, np.nan)
    given = ~np.isnan(values)
    if given.any() and not (given & given.T).any():
        values = np.where(given, values, values.T)
        notes.append(f"{matrix.path}: gives each pair one way only, so the way back is taken to be the same")
    if cut := np.count_nonzero(~road & np.isfinite(values)):
        notes.append(
            f"{matrix.path}: {cut:,} pair(s) join different landmasses, and are taken to have no road"
        )
    values[~road] = np.inf
    gaps = np.isnan(values)
    np.fill_diagonal(gaps, False)
    with problems.catching():
        matrix.refuse(gaps, "is missing; add it, or write inf if there is no road")
    np.fill_diagonal(values, np.where(np.isfinite(own) & (own > 0), own, np.nan))
    return values


def check_distances(matrix: Matrix, distance_km: np.ndarray, straight_km: np.ndarray | None) -> None:
    """Refuse a wrong unit, and numbers such as 0 or 9999 that stand for 'no road'."""
    known = np.isfinite(distance_km) & (distance_km > 0)
    if straight_km is not None and (pairs := known & (straight_km > 0)).any():
        detour = np.median(distance_km[pairs] / straight_km[pairs])
        if not TYPICAL_DETOUR[0] <= detour <= TYPICAL_DETOUR[1]:
            raise InputError(
                f"{matrix.path}: the distances are typically {detour:,.4g} times the straight line "
                'between the zones; set distance_unit ("km", "m" or "mile"), or correct the coordinates'
            )
    far = (distance_km > MAX_ROAD_KM) | np.isin(matrix.values, (9999, 99999)) & (distance_km > 9000)
    apart = distance_km.T if straight_km is None else np.fmax(distance_km.T, straight_km)
    if straight_km is not None:
        far |= distance_km > 20 * straight_km + 900
    problems = Problems()
    with problems.catching():
        matrix.refuse(
            known & far, "= {value} is too far; set distance_unit, or write inf if there is no road"
        )
    with problems.catching():
        stranded = ~(known & ~np.eye(len(known), dtype=bool)).any(axis=1, keepdims=True) & (
            straight_km is None
        )
        zero = (matrix.values == 0) & (distance_km == 0) & ((apart > 2) | stranded)
        matrix.refuse(zero, "= 0 between zones that lie apart; correct it, or write inf if there is no road")
    problems.raise_if_any()


def check_speeds(matrix: Matrix, distance_km: np.ndarray, time_h: np.ndarray) -> None:
    """Refuse times that imply impossible speeds, overall or for one pair."""
    pairs = np.isfinite(distance_km) & np.isfinite(time_h) & (distance_km > 0)
    if not pairs.any():
        return
    with np.errstate(divide="ignore", invalid="ignore"):
        speed_kmh = distance_km / time_h
    typical = np.median(speed_kmh[pairs])
    if not TYPICAL_KMH[0] <= typical <= TYPICAL_KMH[1]:
        raise InputError(
            f"{matrix.path}: distances and times imply a typical speed of {typical:,.4g} km/h; "
            'set time_unit ("min", "h" or "s") and distance_unit ("km", "m" or "mile") as the file has them'
        )
    # Rounding makes nonsense of the speed on a short trip.
    odd = ((speed_kmh > MAX_KMH) & (distance_km > 5)) | ((speed_kmh < 1) & (time_h > 5))
    matrix.refuse(
        pairs & odd,
        f"= {{value}} implies a speed outside 1 to {MAX_KMH} km/h; "
        "correct it, or write inf if there is no road",
    )
