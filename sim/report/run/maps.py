"""A run's maps: emissions, flows and tours."""

import numpy as np
import pandas as pd

from scenarios.settings.modes import TRUCK
from sim.report import charts
from sim.report.maps.atlas import Atlas
from sim.report.maps.measures import Mapped
from sim.report.maps.roads import roads_figure
from sim.report.page import Figure, Section, Table, View
from sim.report.run.emissions import mode_colours
from sim.report.words import label, number, percent, plural, ratio, shown, worded
from sim.results.changes import pollutants_in
from sim.results.reader import Results, sample_legs
from sim.results.roads import has_roads

_DRAWN_FLOWS = 50
_LISTED_FLOWS = 10
_LISTED_LEGS = 10


def places_section(results: Results, atlas: Atlas, days: int) -> Section:
    caution = "A sample takes whole carriers and neighbourhoods, so a single zone's figure is rough."
    maps = [roads_figure(results, atlas, days), _emissions(results, atlas, days), _flows(results, atlas)]
    return Section("On the map", maps, caution * (results.summary["sample"] < 1))


def _emissions(results: Results, atlas: Atlas, days: int) -> Figure:
    rows = results.emissions(["zone", "mode"])
    rows = rows[rows["mode"] == TRUCK]
    inside = rows.dropna(subset="zone").set_index("zone")
    views = []
    for measure in map(Mapped.of_pollutant, pollutants_in(results)):
        column = measure.total
        name = measure.name
        outside = ratio(rows[column][rows.zone.isna()].sum(), rows[column].sum())
        note = f"{percent(outside)} of the trucks' {name} falls outside every zone." if outside else ""
        note *= f"{column}_inside" not in results.totals  # the section on the boundary says how much
        views.append(charts.named(name, atlas.amounts(inside[column], measure, days), note))
    way = "along its roads" if has_roads(results.folder) else "taken as a straight line"
    caption = (
        f"Emissions count where they are driven. They are allotted to the zones that each leg crosses, {way}."
    )
    return Figure("Zone by zone", views, caption)


def _flows(results: Results, atlas: Atlas) -> Figure:
    flows = results.flows()
    colours = mode_colours(results)
    between = flows[(flows.origin_zone != flows.destination_zone) & (flows["mode"] != "none")]
    first = between.origin_zone < between.destination_zone
    a = between.origin_zone.where(first, between.destination_zone).rename("a")
    b = between.destination_zone.where(first, between.origin_zone).rename("b")
    pairs = between.tonnes.groupby([a, b, between["mode"]], sort=False).sum().reset_index()
    pairs = pairs.sort_values("tonnes", ascending=False, kind="stable").groupby("mode").head(_DRAWN_FLOWS)
    pairs = pairs.assign(mode=pairs["mode"].map(label))
    modes = [mode for mode in colours if mode in set(pairs["mode"])]
    whole = flows.tonnes.sum()
    within = flows.tonnes[flows.origin_zone == flows.destination_zone].sum()

    def view(name: str, rows: pd.DataFrame) -> View:
        top = rows.head(_DRAWN_FLOWS)
        ends = top[["a", "b"]].to_numpy().ravel().tolist()
        end_points = atlas.centres.loc[ends].to_numpy().reshape(-1, 2, 2)
        most_tonnes = top.tonnes.max()
        cells = [
            [f"{atlas.names[a]} ↔ {atlas.names[b]}", mode, number(shown(t, "tonnes"))]
            for a, b, mode, t in top.to_numpy()
        ]
        lines = [
            {
                "points": _arc(points, 0.08 * (1 + modes.index(mode))),
                "colour": colours[mode],
                "width": max(12 * tonnes / most_tonnes, 0.8),
                "text": worded("{}: {}, {} tonnes").format(*text),
            }
            for points, mode, tonnes, text in zip(end_points, top["mode"], top.tonnes, cells, strict=True)
        ]
        widest = number(shown(most_tonnes, "tonnes"))
        return View(
            atlas.lines(lines, ends, box=atlas.frame(ends, outliers=name not in ("All modes", label(TRUCK)))),
            [(mode, colours[mode]) for mode in modes if mode in set(top["mode"])],
            Table(["Between", "Main mode", worded("Tonnes")], cells[:_LISTED_FLOWS], text_columns=2),
            name,
            f"{plural(len(top), 'flow')} drawn: {percent(ratio(top.tonnes.sum(), whole))} of all goods.",
            legend_title=worded(f"Main mode. The widest line is {widest} tonnes over the run"),
        )

    views = [view("All modes", pairs)] if modes else []
    views += [view(mode, pairs[pairs["mode"] == mode]) for mode in modes if len(modes) > 1]
    caption = "Both directions together, without parcels. Width is in proportion to weight. "
    return Figure(
        "Main flows of goods",
        views,
        caption + f"{percent(ratio(within, whole), 0)} of the goods stay within one zone.",
    )


def _arc(ends: np.ndarray, bend: float) -> np.ndarray:
    """A bow, so that two modes between the same zones do not hide each other."""
    along = np.linspace(0, 1, 17)[:, None]
    dx, dy = ends[1] - ends[0]
    points = ends[0] + along * (dx, dy) + 2 * bend * along * (1 - along) * (-dy, dx)
    return np.asarray(points.round(3).ravel())


def tours_figure(results: Results, atlas: Atlas) -> Figure | None:
    legs = sample_legs(results)
    if legs.empty:
        return None
    tours = (
        legs.groupby(["operation", "stage", "tour_id"])
        .km.agg(["sum", "size"])
        .reset_index()
        .sort_values("sum")
    )
    typical = pd.DataFrame([part.iloc[len(part) // 2] for _, part in tours.groupby(["operation", "stage"])])
    # The page opens on the tour with the most stops that can still be numbered.
    typical = typical.sort_values(
        "size", key=lambda size: size.where(size <= _LISTED_LEGS, 0), ascending=False, kind="stable"
    )
    views = [_tour(legs[legs.tour_id == tour], atlas) for tour in typical.tour_id]
    return Figure(
        "Tours to inspect", views, "One of middling length for each operation. The base is marked B."
    )


def _tour(legs: pd.DataFrame, atlas: Atlas) -> View:
    first = legs.iloc[0]
    starts, ends = (legs[[f"{end}_x_km", f"{end}_y_km"]].to_numpy(float).round(3) for end in ("from", "to"))
    lines = []
    for colour, dash, chosen in (
        (charts.BLUE, "solid", legs.load_kg > 0),
        (charts.RED, "dot", legs.load_kg == 0),
    ):
        broken = np.stack([starts, ends, ends * np.nan], axis=1)[chosen].ravel()
        lines.append({"points": broken, "colour": colour, "dash": dash, "width": 2.5, "text": ""})
    marks = ["B" if (end == starts[0]).all() else str(k) for k, end in enumerate(ends, 1)]
    cells = [
        [
            mark,
            atlas.names[leg.to_zone],
            _clock(leg.arrive_h),
            number(shown(leg.km, "km"), 2),
            number(shown(leg.load_kg, "kg"), 2),
        ]
        for mark, leg in zip(marks, legs.itertuples(), strict=True)
    ]
    away = [k for k, mark in enumerate(marks) if mark != "B"]
    points = np.vstack([starts[:1], ends[away]])
    texts = [f"Base, {atlas.names[first.from_zone]}", *("{}: {}, {}".format(*cells[k]) for k in away)]
    stops = {"x": points[:, 0], "y": points[:, 1], "marks": ["B", *(marks[k] for k in away)], "texts": texts}
    margin_km = 0.12 * np.ptp(points, axis=0).max()
    box = [*(points.min(axis=0) - margin_km), *(points.max(axis=0) + margin_km)]
    if len(cells) > _LISTED_LEGS:
        cells[_LISTED_LEGS - 2 : -1] = [["…", f"{len(cells) - _LISTED_LEGS + 1} more stops", "", "", ""]]
    stage = "" if first.stage == "direct" else f": {label(first.stage).lower()}"
    return View(
        atlas.lines(lines, legs.to_zone.tolist(), stops=stops, box=box),
        [("Loaded", charts.BLUE), ("Empty (dotted)", charts.RED)],
        Table(["Stop", "Zone", "Arrives", worded("km"), worded("kg on arrival")], cells, text_columns=2),
        label(first.operation) + stage,
        f"Tour {first.tour_id}, day {first.day}. Vehicle: {label(first.vehicle_type).lower()}, for "
        f"{number(shown(first.capacity_kg, 'kg'))} {worded('kg')}. "
        f"{number(shown(legs.km.sum(), 'km'))} {worded('km')}, {number(legs.co2_kg.sum())} kg of CO₂.",
    )


def _clock(time_h: float) -> str:
    hour, minute = divmod(int(time_h * 60), 60)
    return f"{hour % 24:02d}:{minute:02d}"
