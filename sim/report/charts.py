"""The kinds of chart. A frame has a row for each place on the axis and a column for each series."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from sim.report.page import Table, View
from sim.report.words import is_number, number, short

# Okabe and Ito's colours, which stay apart in the common kinds of colour blindness, then Paul Tol's.
BLUE, ORANGE, GREEN, PINK, SKY, RED = "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00"
GREY = "#8A939C"
COLOURS = (BLUE, ORANGE, GREEN, PINK, SKY, RED, "#332288", "#882255", "#999933", "#F0E442", "#000000")
_MOST_BARS = 30
_MOST_ROWS = 200
_MOST_SIDE_BY_SIDE = 3
_RANGE = ["value", "low", "high"]
_READ_BARS = "A bar is the 95% interval."
_READ_POINTS = f"{_READ_BARS} A hollow point cannot be told from no change."
_READ_BANDS = "A band is the 95% interval."


def palette(names: Iterable[str]) -> dict[str, str]:
    return {name: COLOURS[k % len(COLOURS)] for k, name in enumerate(dict.fromkeys(names))}


def bars(values: pd.Series, axis: str, heading: str, most: int = _MOST_BARS) -> View:
    """Lying bars, each with its value written beside it."""
    shown = values.iloc[:most]
    spec = {
        "kind": "bars",
        "names": shown.index,
        "values": shown,
        "texts": [number(value) for value in shown.tolist()],
        "colour": BLUE,
        "axis": axis,
    }
    note = f"The first {len(shown)} of {len(values)} are drawn." if len(values) > len(shown) else ""
    return View(spec, table=_numbers(values.to_frame(axis), heading, ""), note=note)


def series(
    kind: str, frame: pd.DataFrame, heading: str, axis: str, colours: Mapping[str, str] | None = None
) -> View:
    """`stacked` or `grouped` columns, the same lying as `rows` or `pairs`, or a `profile` line."""
    colours = colours or palette(frame.columns)
    spec = {
        "kind": kind,
        "x": frame.index,
        "scale": pd.api.types.is_numeric_dtype(frame.index),
        "series": [{"name": name, "colour": colours[name], "values": frame[name]} for name in frame],
        "heading": heading,
        "axis": axis,
    }
    legend = [(name, colours[name]) for name in frame] if frame.shape[1] > 1 else []
    return View(spec, legend, _numbers(frame, heading, axis))


def intervals(frames: Mapping[str, pd.DataFrame], axis: str, heading: str) -> list[View]:
    """Points with error bars, if there are any. Each series has three columns: a value and its interval."""
    if len(frames) > _MOST_SIDE_BY_SIDE:
        return [
            named(n, view) for n, frame in frames.items() for view in intervals({n: frame}, axis, heading)
        ]
    colours = palette(frames)
    names = list(dict.fromkeys(name for frame in frames.values() for name in frame.index))
    spec = {"kind": "intervals", "names": names, "axis": axis, "series": _ranges(frames, colours)}
    return [_with_ranges(spec, frames, heading, axis, _READ_POINTS)] if names else []


def bands(frames: Mapping[str, pd.DataFrame], heading: str, axis: str) -> View:
    """Curves in their intervals. Each series has three columns: a value and its interval."""
    colours = palette(frames)
    scale = all(pd.api.types.is_numeric_dtype(frame.index) for frame in frames.values())
    spec = {"kind": "bands", "scale": scale, "heading": heading, "axis": axis}
    spec["series"] = _ranges(frames, colours)
    return _with_ranges(spec, frames, heading, axis, _READ_BANDS if scale else _READ_BARS)


def _with_ranges(
    spec: dict[str, Any], frames: Mapping[str, pd.DataFrame], heading: str, axis: str, reading: str
) -> View:
    has_intervals = any(frame.iloc[:, 1].notna().any() for frame in frames.values())
    return View(
        spec,
        legend=list(palette(frames).items()) if len(frames) > 1 else [],
        table=_range_table(frames, heading, axis),
        reading=reading if has_intervals else "One replication gives no intervals.",
    )


def named(name: str, view: View, note: str = "") -> View:
    view.name, view.note = name, " ".join(filter(None, (note, view.note)))
    return view


def _ranges(frames: Mapping[str, pd.DataFrame], colours: Mapping[str, str]) -> list[dict[str, Any]]:
    return [
        {"name": name, "colour": colours[name], "x": frame.index, **frame.set_axis(_RANGE, axis=1)}
        for name, frame in frames.items()
    ]


def _range_table(frames: Mapping[str, pd.DataFrame], heading: str, axis: str) -> Table:
    several = len(frames) > 1
    rows = [
        [*[name] * several, short(place), number(value), _interval(low, high)]
        for name, frame in frames.items()
        for place, value, low, high in frame.itertuples()
    ]
    return _cut(Table([*[""] * several, heading, axis, "95% interval"], rows, text_columns=1 + several))


def _interval(low: float, high: float) -> str:
    return f"{number(low)} to {number(high)}" if is_number(low) else "no interval"


def _numbers(frame: pd.DataFrame, heading: str, caption: str) -> Table:
    rows = [[str(place), *map(number, values)] for place, *values in frame.itertuples()]
    return _cut(Table([heading, *frame.columns], rows, caption=caption))


def _cut(table: Table) -> Table:
    """A year's days or a sweep's thousand points would swell the page."""
    if len(table.rows) > _MOST_ROWS:
        table.caption += f" (the first {_MOST_ROWS} of {len(table.rows):,} rows)"
        table.rows = table.rows[:_MOST_ROWS]
    return table
