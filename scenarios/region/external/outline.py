"""How much of a straight trip lies inside the region."""

import numpy as np
import shapely

from scenarios.region.zones.reading import Zones

_CELLS = 600  # along each side of the region
_POINTS = 64  # looked up along a trip


class Outline:
    """The ground that the inner zones cover, as a grid. A zone without a polygon is a disc of its area."""

    def __init__(self, zones: Zones, xy_km: np.ndarray, area_km2: np.ndarray) -> None:
        self.beyond = zones.external & ~zones.stations
        shapes = np.array(zones.polygons, dtype=object)
        discs = shapely.buffer(shapely.points(xy_km), np.sqrt(area_km2 / np.pi) + 1e-3)
        shapes = np.where(shapely.is_missing(shapes), discs, shapes)[~zones.external]
        bounds = shapely.bounds(shapes)
        # Cells are small where zones are, so that a far island does not coarsen the rest.
        spread = np.linspace(bounds[:, :2], bounds[:, 2:], _CELLS // len(shapes) + 9).reshape(-1, 2)
        self._cuts = np.quantile(spread, np.linspace(0, 1, _CELLS + 1), axis=0).T
        x, y = (self._cuts[:, 1:] + self._cuts[:, :-1]) / 2
        covered = np.zeros((_CELLS, _CELLS), bool)
        shapely.prepare(shapes)
        for shape, box in zip(shapes, bounds, strict=True):
            across = slice(*np.searchsorted(x, box[::2]))
            up = slice(*np.searchsorted(y, box[1::2]))
            covered[across, up] |= shapely.contains_xy(shape, x[across, None], y[up])
        self._covered = np.pad(covered, 1)

    def share_inside(
        self, origin: np.ndarray, destination: np.ndarray, from_km: np.ndarray, to_km: np.ndarray
    ) -> np.ndarray:
        """Of each line between two points in these zones, the part from where it first meets the region to
        where it last leaves it. Bays and gaps between zones thus count as inside."""
        along = (np.arange(_POINTS, dtype=np.float32) + 0.5) / _POINTS
        x, y = (
            np.searchsorted(self._cuts[k], from_km[:, [k]] + along * (to_km - from_km)[:, [k]])
            for k in (0, 1)
        )
        inside = self._covered[x, y]
        before, after = (
            np.where(inside.any(axis=1), inside[:, ::way].argmax(axis=1), _POINTS) for way in (1, -1)
        )
        outside = (before * self.beyond[origin] + after * self.beyond[destination]) / _POINTS
        return np.asarray(np.maximum(1 - outside, 0) * ~(self.beyond[origin] & (origin == destination)))
