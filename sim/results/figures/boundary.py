"""What happens inside the region's boundary, for a scenario with external zones."""

import numpy as np
import pandas as pd

from agents.state.columns import slices
from scenarios import Scenario
from scenarios.region.external.outline import Outline
from scenarios.settings.modes import TRUCK
from scenarios.settings.pollutants import POLLUTANTS

MOVEMENTS = ("inside", "inbound", "outbound", "through")
# Each total, with the column of `legs` that it adds up and that column's units in one of its own.
_DRIVEN = {
    "vehicle_km_inside": ("km", 1),
    **{f"{pollutant.total}_inside": (pollutant.column, pollutant.per_kg) for pollutant in POLLUTANTS},
}
BOUNDARY_TOTALS = (*_DRIVEN, *(f"tonnes_{name}" for name in MOVEMENTS))


class Boundary:
    def __init__(self, scenario: Scenario) -> None:
        self._zones = scenario.zones
        skims = scenario.skims
        self._outline = (
            Outline(self._zones, skims.xy_km, skims.area_km2) if self._zones.external.any() else None
        )

    def mark_shipments(self, shipments: pd.DataFrame) -> None:
        """Add `movement`, if there are external zones."""
        if self._outline is None:
            return
        external = self._zones.external
        start, end = (external[self._places(shipments[f"{e}_zone"])] for e in ("origin", "destination"))
        shipments["movement"] = pd.Categorical.from_codes(start + 2 * end, pd.Index(MOVEMENTS, dtype=str))

    def mark_legs(self, legs: pd.DataFrame) -> None:
        """Add `inside_share`, if there are external zones."""
        if self._outline is None:
            return
        start = self._places(legs.from_zone)
        end = self._places(legs.to_zone)
        by_road = (legs["mode"] == TRUCK).to_numpy()
        crossing = np.flatnonzero(by_road & (self._outline.beyond[start] | self._outline.beyond[end]))
        share = by_road.astype(np.float32)
        for part in slices(len(crossing)):
            rows = crossing[part]
            ends = (legs[[f"{e}_x_km", f"{e}_y_km"]].take(rows).to_numpy() for e in ("from", "to"))
            share[rows] = self._outline.share_inside(start[rows], end[rows], *ends)
        legs["inside_share"] = share

    def _places(self, zone: pd.Series) -> np.ndarray:
        places = pd.Index(self._zones.ids).get_indexer(zone.cat.categories).astype(np.int32)
        return np.asarray(places[zone.cat.codes])


def boundary_sums(tables: dict[str, pd.DataFrame]) -> dict[str, float]:
    """A batch's expanded tonnes by movement, and what trucks drove and emitted inside; none if unmarked."""
    shipments = tables["shipments"]
    legs = tables["legs"]
    if "movement" not in shipments:
        return {}
    kg = np.bincount(shipments.movement.cat.codes, shipments.weight_kg * shipments.expansion, len(MOVEMENTS))
    weight = legs.inside_share.to_numpy(float) * legs.expansion.to_numpy(float)
    return {f"tonnes_{name}": float(kg[k] / 1000) for k, name in enumerate(MOVEMENTS)} | {
        name: float((weight * legs[column].to_numpy(float)).sum() / per)
        for name, (column, per) in _DRIVEN.items()
    }
