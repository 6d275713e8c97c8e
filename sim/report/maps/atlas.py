"""The zones as a map draws them, shaded by an amount or by its change."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from sim.report.maps.measures import Mapped, are_clear, change_cells, change_columns, change_text, class_names
from sim.report.page import Table, View
from sim.report.words import number, shown, signed, worded
from sim.results.region import Region, StoredArea, simplified

# ColorBrewer's YlOrBr and RdBu, both safe for colour-blind readers and the first also in grey.
_RAMP = ("#FFF7D1", "#FEE391", "#FEC44F", "#F28A24", "#C64B02", "#7A2B05")
_FALL, _LEVEL, _RISE = ("#2166AC", "#67A9CF", "#D1E5F0"), "#F1F1F1", ("#FDDBC7", "#EF8A62", "#B2182B")
_MOST_POINTS = 80_000
_NAMED_ZONES = 12
_LISTED_ZONES = 10
_MOST_TEXTS = 2000  # of zones without a clear change
_ROOM_AROUND_AN_AREA = 0.5  # on each side, as a share of its size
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
        whole = _around(boxes)
        main = _around(boxes[self._main])
        # A few distant zones would shrink the rest to a dot, so the map opens without them.
        core = main if _span(main) < _span(whole) * (0.5 if self._inner.all() else 0.8) else None
        self._outlines = pd.Series(region.outlines, zones.index)
        self._boxes = boxes
        self.shared: dict[str, Any] = {
            "names": self.names,
            "x": zones.x_km.round(3),
            "y": zones.y_km.round(3),
            "rings": [_rings(outline) for outline in outlines],
            "is_far": (~self._main & (core is not None)).astype(int),
            "areas": [],
            "whole": whole,
            "ruler": {"unit": worded("km"), "per_km": shown(1.0, "km")},
            "core": core,
        }

    def mark_areas(self, areas: Mapping[str, StoredArea], focus: str | None = None) -> None:
        """Outline these areas on every map, under their names. Maps open on the one called `focus`."""
        for name, area in areas.items():
            outline = area.polygon or self._outline_of(area.zones)
            if outline is None:
                continue
            self.shared["areas"].append({"name": name, "rings": _rings(outline)})
            if name == focus:
                self._open_on(shapely.bounds(outline))

    def _open_on(self, area: np.ndarray) -> None:
        """Have maps open on a box and its surroundings, unless that is nearly the whole region."""
        region = _around(np.array([*self._boxes[self._main], area]))
        room = _ROOM_AROUND_AN_AREA * _span(area)
        box = np.append(np.maximum(area[:2] - room, region[:2]), np.minimum(area[2:] + room, region[2:]))
        if _span(box) < 0.8 * _span(region):
            self.shared["focus"] = box

    def _outline_of(self, zones: Sequence[str]) -> Any:
        """Zones' outlines were simplified one by one, so they are grown a little to close the gaps."""
        outlines = self._outlines.reindex(zones).dropna().to_numpy()
        if len(outlines) < len(zones) or not len(zones):
            return None
        gap_km = np.sqrt(shapely.area(outlines).mean()) / 50
        whole = shapely.union_all(shapely.buffer(outlines, gap_km, join_style="mitre"))
        outline = shapely.simplify(shapely.buffer(whole, -gap_km, join_style="mitre"), gap_km / 2)
        return None if outline.is_empty else outline

    def amounts(self, totals: pd.Series, measure: Mapped, days: int) -> View:
        """Shade the zones by their amount for each km² and day. `totals` are in kg, by zone code."""
        values = totals.reindex(self.names.index, fill_value=0.0) * measure.scale
        density = self._density(values, days)
        density_unit = f"{_FINER[measure.unit]} {self._per_area}"
        view = self.levels(
            density,
            f"{measure.name}, {density_unit}",
            [
                f"{number(value)} {measure.unit} over the run; {number(dense)} {density_unit}"
                for value, dense in zip(values, density, strict=True)
            ],
            named=values[(values > 0) & self._inner].nlargest(_LISTED_ZONES).index,
            columns={f"{measure.name}, {measure.unit}": values, density_unit: density},
        )
        view.name = measure.name
        view.title = f"{measure.name} from trucks, zone by zone"
        return view

    def levels(
        self,
        values: pd.Series,
        legend_title: str,
        texts: Sequence[str],
        *,
        named: Sequence[str],
        columns: Mapping[str, pd.Series],
    ) -> View:
        """Shade the zones by `values`, with about as many in each class, and list those that are `named`."""
        cuts = _rounded(values[values > 0], np.arange(1, len(_RAMP)) / len(_RAMP))
        colours = [_RAMP[k] for k in np.linspace(0, len(_RAMP) - 1, len(cuts) + 1).round().astype(int)]
        told = [
            text if inner else "outside the region" for text, inner in zip(texts, self._inner, strict=True)
        ]
        rows = [[self.names[zone], *(number(column[zone]) for column in columns.values())] for zone in named]
        return View(
            self._shaded(np.searchsorted(cuts, values, side="right"), colours, told, named),
            legend=list(zip(class_names(cuts), colours, strict=True)),
            table=Table(["Zones with the most", *columns], rows),
            legend_title=legend_title,
        )

    def changes(self, changes: pd.DataFrame, measure: Mapped, days: int) -> View:
        """Shade the zones by the `changes` in their totals. One whose interval spans 0 is left grey."""
        density = self._density(changes.difference, days)
        is_clear = are_clear(changes) & (density != 0)
        cuts = _rounded(density[is_clear].abs(), np.array([1 / 3, 2 / 3]))
        steps = class_names(cuts) if cuts else [""]
        names = [*(f"down {step}" for step in reversed(steps)), "no clear change"]
        names += [f"up {step}" for step in steps]
        colours = [*_FALL[: len(steps)], _LEVEL, *_RISE[-len(steps) :]]
        size = np.searchsorted(cuts, density.abs(), side="right") + 1
        classes = len(steps) + np.where(is_clear, np.sign(density) * size, 0).astype(int)
        texts = [
            change_text(row, f"{signed(row.difference)} {measure.unit}")
            if clear or len(changes) <= _MOST_TEXTS
            else "no clear change"
            for row, clear in zip(changes.itertuples(), is_clear, strict=True)
        ]
        top = changes.difference[is_clear].abs().nlargest(_LISTED_ZONES).index
        rows = [change_cells(self.names[row.Index], row) for row in changes.loc[top].itertuples()]
        caption = f"{measure.name} over the run. These are the largest clear changes."
        return View(
            self._shaded(classes, colours, texts, top),
            legend=[(names[k], colours[k]) for k in np.unique(classes)],
            table=Table(change_columns("Zone", measure.unit), rows, caption=caption),
            name=measure.name,
            legend_title=f"Change in {measure.name}, {_FINER[measure.unit]} {self._per_area}",
            title=f"Change in {measure.name}, zone by zone",
        )

    def lines(self, lines: list[dict[str, Any]], zones: Sequence[str], **more: Any) -> dict[str, Any]:
        """Lines (`points`, `colour`, `width`, `text`) over blank zones, of which these are named."""
        blank = self._shaded(None, ["#E6EAEE"], None, zones)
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
        far = self.names.index[self.shared["is_far"] > 0][:_NAMED_ZONES]
        first = list(dict.fromkeys([*named, *others]))[:_NAMED_ZONES]
        places = self.names.index.get_indexer(list(dict.fromkeys([*first, *far])))
        spec = {"kind": "map", "classes": classes, "colours": colours, "named": places, "lines": []}
        return spec | {"texts": texts}


def _in_main_area(xy_km: np.ndarray) -> np.ndarray:
    """All but the zones that are very far out, or fairly far out and alone, as islands are."""
    away_km = np.hypot(*(xy_km - np.median(xy_km, axis=0)).T)
    usual_km = np.quantile(away_km, 0.75)
    gap_km = KDTree(xy_km).query(xy_km, k=[3])[0][:, 0]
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
