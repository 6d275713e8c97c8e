"""Maps on the plane of the run's own zones. They need no tiles, so they work offline."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from sim.report.page import Table, View
from sim.report.words import number, short, shown, signed, worded
from sim.results.region import Region, simplified

# ColorBrewer's YlOrBr and RdBu, both safe for colour-blind readers and the first also in grey.
_RAMP = ("#FFF7D1", "#FEE391", "#FEC44F", "#F28A24", "#C64B02", "#7A2B05")
_FALL, _LEVEL, _RISE = ("#2166AC", "#67A9CF", "#D1E5F0"), "#F1F1F1", ("#FDDBC7", "#EF8A62", "#B2182B")
_MOST_POINTS, _NAMED_ZONES, _LISTED_ZONES = 80_000, 12, 10
_MANY_ZONES = 2000
_FINER = {"t": "kg", "kg": "g"}


class Atlas:
    """Makes the views of one region. `shared` goes into the page once, whatever the number of maps."""

    def __init__(self, region: Region) -> None:
        zones = region.zones.set_index("zone")
        outlines = simplified(region.outlines, 1 / 80, _MOST_POINTS)
        drawn = ~shapely.is_missing(outlines)
        # A name that several zones share needs its code beside it.
        self.names = zones.name.mask(zones.name.duplicated(keep=False), zones.name + " (" + zones.index + ")")
        self.centres = zones[["x_km", "y_km"]]
        self._inner = ~zones.get("external", pd.Series(False, zones.index))
        self._area_km2 = zones.area_km2.mask(drawn, shapely.area(outlines)) * self._inner
        boxes = np.array([_box(*place) for place in zip(outlines, self.centres.to_numpy(), strict=True)])
        self._per_area = worded("per km² a day")
        self._main = self._inner.to_numpy().copy()
        self._main[self._inner] = _in_main_area(self.centres[self._inner].to_numpy())
        whole, core = _around(boxes), _around(boxes[self._main])
        self._boxes = boxes
        self.shared = {
            "names": self.names,
            "x": zones.x_km.round(3),
            "y": zones.y_km.round(3),
            "rings": [_rings(outline) for outline in outlines],
            "whole": whole,
            "ruler": {"unit": worded("km"), "per_km": shown(1.0, "km")},
            # A few distant zones would shrink the rest to a dot, so the map opens without them.
            "core": core if _span(core) < _span(whole) * (0.5 if self._inner.all() else 0.8) else None,
        }

    def amounts(self, kg: pd.Series, name: str, unit: str, unit_kg: float, days: int) -> View:
        """Zones shaded by their amount for each km² and day. `kg` are totals by zone code."""
        values = kg.reindex(self.names.index, fill_value=0.0) / unit_kg
        density, fine = self._density(values, days), _FINER[unit]
        cuts = _rounded(density[density > 0], np.arange(1, len(_RAMP)) / len(_RAMP))
        colours = [_RAMP[k] for k in np.linspace(0, len(_RAMP) - 1, len(cuts) + 1).round().astype(int)]
        edges = [f"{short(a)}–{short(b)}" for a, b in pairwise([0, *cuts])]
        edges.append(f"{short(cuts[-1])} or more" if cuts else "any")
        texts = [
            f"{number(v)} {unit}; {number(d)} {fine} {self._per_area}" if inner else "outside the region"
            for v, d, inner in zip(values, density, self._inner, strict=True)
        ]
        top = values[(values > 0) & self._inner].nlargest(_LISTED_ZONES).index
        rows = [[self.names[z], number(values[z]), number(density[z])] for z in top]
        return View(
            self._shaded(np.searchsorted(cuts, density, side="right"), colours, texts, top),
            list(zip(edges, colours, strict=True)),
            Table(["Zones with the most", f"{name}, {unit}", f"{fine} {self._per_area}"], rows),
            legend_title=f"{name}, {fine} {self._per_area}",
        )

    def changes(self, change: pd.DataFrame, name: str, unit: str, days: int) -> View:
        """`change` has `value`, `low` and `high` by zone code. One whose interval spans 0 is left grey."""
        change = change.reindex(self.names.index, fill_value=0.0)
        density = self._density(change.value, days)
        clear = (density != 0) & ~((change.low <= 0) & (change.high >= 0))
        cuts = _rounded(density[clear].abs(), np.array([1 / 3, 2 / 3]))
        steps = [f"{short(a)}–{short(b)}" for a, b in pairwise([0, *cuts])]
        steps.append(f"{short(cuts[-1])} or more" if cuts else "")
        legend = [
            *reversed(
                [(f"down {step}", c) for step, c in zip(steps, _FALL[::-1][-len(steps) :], strict=True)]
            ),
            ("no clear change", _LEVEL),
            *((f"up {step}", c) for step, c in zip(steps, _RISE[-len(steps) :], strict=True)),
        ]
        size = np.searchsorted(cuts, density.abs(), side="right") + 1
        classes = len(steps) + np.where(clear, np.sign(density) * size, 0).astype(int)
        texts = [f"{signed(v)} {unit} ({signed(a)} to {signed(b)})" for v, a, b in change.to_numpy().tolist()]
        if len(texts) > _MANY_ZONES:  # with a map for each of many policies, these would fill the page
            texts = [text * sure for text, sure in zip(texts, clear.tolist(), strict=True)]
        top = change.value[clear].abs().nlargest(_LISTED_ZONES).index
        rows = [[self.names[z], *map(signed, change.loc[z].tolist())] for z in top]
        return View(
            self._shaded(classes, [colour for _, colour in legend], texts, top),
            [entry for k, entry in enumerate(legend) if k in set(classes)],
            Table(["Largest clear changes", f"{name}, {unit}", "From", "To"], rows),
            legend_title=f"Change in {name}, {_FINER[unit]} {self._per_area}",
        )

    def lines(self, lines: list[dict[str, Any]], zones: Sequence[str], **more: Any) -> dict[str, Any]:
        """Lines (`x`, `y`, `colour`, `width`, `text`) over blank zones, of which these are named."""
        blank = self._shaded(np.zeros(len(self.names), int), ["#E6EAEE"], None, zones)
        return blank | {"lines": lines} | more

    def frame(self, zones: Sequence[str], outliers: bool) -> np.ndarray:
        """The box around these zones, or else around those of them that lie in the main area."""
        places = self.names.index.get_indexer(list(zones))
        near = places[self._main[places]]
        return _around(self._boxes[places if outliers or len(set(near)) < 2 else near])

    def _density(self, amounts: pd.Series, days: int) -> pd.Series:
        """For each km² and day, in the next finer unit."""
        return (1000 * amounts / days / shown(self._area_km2.where(self._area_km2 > 0), "km²")).fillna(0)

    def _shaded(
        self, classes: Any, colours: list[str], texts: list[str] | None, named: Any
    ) -> dict[str, Any]:
        others = self.names.index if len(self.names) <= _NAMED_ZONES else []
        places = self.names.index.get_indexer(list(dict.fromkeys([*named, *others]))[:_NAMED_ZONES])
        spec = {"kind": "map", "classes": classes, "colours": colours, "named": places, "lines": []}
        return spec | {"texts": texts}


def _in_main_area(xy_km: np.ndarray) -> np.ndarray:
    """All but the zones that are very far out, or fairly far out and alone, as islands are."""
    away_km = np.hypot(*(xy_km - np.median(xy_km, axis=0)).T)
    usual_km, gap_km = np.quantile(away_km, 0.75), KDTree(xy_km).query(xy_km, k=[3])[0][:, 0]
    return np.asarray(away_km <= usual_km * np.where(gap_km > 3 * np.median(gap_km), 1.5, 2.5))


def _rings(outline: Any) -> list[np.ndarray]:
    """Each ring as x, y, x, y, ..., holes running the other way round."""
    if outline is None:
        return []
    decimals = int(np.clip(3 - np.log10(np.sqrt(outline.area) + 1e-9), 1, 4))
    rings = shapely.get_rings(shapely.get_parts(shapely.normalize(outline)))
    return [shapely.get_coordinates(ring).round(decimals).ravel() for ring in rings]


def _box(outline: Any, centre: np.ndarray) -> np.ndarray:
    """Around a zone's main parts: a small, far island is not worth the room."""
    if outline is None:
        return np.tile(centre, 2)
    parts = shapely.get_parts(outline)
    return _around(shapely.bounds(parts[shapely.area(parts) >= shapely.area(parts).max() / 4]))


def _around(boxes: np.ndarray) -> np.ndarray:
    return np.concatenate([boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)])


def _span(box: np.ndarray) -> float:
    return float((box[2:] - box[:2]).max())


def _rounded(values: pd.Series, quantiles: np.ndarray) -> list[float]:
    """Class limits that put about as many zones in each class."""
    return sorted({float(f"{cut:.2g}") for cut in np.quantile(values, quantiles)}) if len(values) > 1 else []
