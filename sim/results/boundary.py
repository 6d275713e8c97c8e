"""What happens inside the region's boundary, for a scenario with external zones."""

import numpy as np
import pandas as pd

from agents.state.columns import slices
from scenarios import Scenario
from scenarios.settings.modes import TRUCK
from sim.results.zone_grid import zone_grid

MOVEMENTS = ("inside", "inbound", "outbound", "through")
_POINTS = 64  # looked up along a leg that has an end outside
# Each total, with the column of `legs` that it adds up and that column's units in one of its own.
_DRIVEN = {
    "vehicle_km_inside": ("km", 1),
    "co2_kg_inside": ("co2_kg", 1),
    "nox_kg_inside": ("nox_g", 1000),
    "pm_kg_inside": ("pm_g", 1000),
}


class Boundary:
    def __init__(self, scenario: Scenario) -> None:
        zones = scenario.zones
        self._external = pd.Series(zones.external, zones.ids)
        # A station on the road network marks the boundary itself.
        self._beyond = self._external & (np.array(zones.nodes) == "")
        self._grid = zone_grid(scenario) if zones.external.any() else None

    def mark(self, tables: dict[str, pd.DataFrame]) -> None:
        """Add `movement` to a day's shipments and `inside_share` to its legs, if there are external zones."""
        if self._grid is None:
            return
        shipments, legs = tables["shipments"], tables["legs"]
        start, end = (_of_zones(self._external, shipments[f"{e}_zone"]) for e in ("origin", "destination"))
        shipments["movement"] = pd.Categorical.from_codes(start + 2 * end, pd.Index(MOVEMENTS, dtype=str))
        start, end = (_of_zones(self._beyond, legs[f"{e}_zone"]) for e in ("from", "to"))
        by_road = (legs["mode"] == TRUCK).to_numpy()
        share = (by_road & ~start & ~end).astype(np.float32)
        elsewhere = legs.from_zone.to_numpy()[start | end] != legs.to_zone.to_numpy()[start | end]
        crossing = np.flatnonzero(start | end)[elsewhere & by_road[start | end]]
        ends = legs[["from_x_km", "from_y_km", "to_x_km", "to_y_km"]].take(crossing).to_numpy()
        for part in slices(len(crossing)):
            rows = crossing[part]
            share[rows] = self._share_inside(ends[part], start[rows], end[rows])
        legs["inside_share"] = share

    def _share_inside(self, ends: np.ndarray, from_beyond: np.ndarray, to_beyond: np.ndarray) -> np.ndarray:
        """Of each straight line, the part from where it first meets the region to where it last leaves it."""
        assert self._grid is not None
        along = (np.arange(_POINTS, dtype=np.float32) + 0.5) / _POINTS
        x, y = (ends[:, [k]] + along * (ends[:, [k + 2]] - ends[:, [k]]) for k in (0, 1))
        zone = self._grid.zone[np.searchsorted(self._grid.x_cuts, x), np.searchsorted(self._grid.y_cuts, y)]
        inside = np.append(~self._external.to_numpy(), False)[zone]
        before = np.where(from_beyond, np.where(inside.any(axis=1), inside.argmax(axis=1), _POINTS), 0)
        after = np.where(to_beyond, np.where(inside.any(axis=1), inside[:, ::-1].argmax(axis=1), _POINTS), 0)
        return np.asarray(np.maximum(1 - (before + after) / _POINTS, 0))


def _of_zones(flags: pd.Series, zone: pd.Series) -> np.ndarray:
    return np.asarray(flags[zone.cat.categories].to_numpy()[zone.cat.codes])


def boundary_sums(tables: dict[str, pd.DataFrame]) -> dict[str, float]:
    """A day's expanded tonnes by movement, and what trucks drove and emitted inside; none if unmarked."""
    shipments, legs = tables["shipments"], tables["legs"]
    if "movement" not in shipments:
        return {}
    kg = np.bincount(shipments.movement.cat.codes, shipments.weight_kg * shipments.expansion, len(MOVEMENTS))
    weight = legs.inside_share.to_numpy(float) * legs.expansion.to_numpy(float)
    return {f"tonnes_{name}": float(kg[k] / 1000) for k, name in enumerate(MOVEMENTS)} | {
        name: float((weight * legs[column].to_numpy(float)).sum() / per)
        for name, (column, per) in _DRIVEN.items()
    }
