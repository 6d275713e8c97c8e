"""The kinds of chart. A frame has a row for each place on the axis and a column for each series."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import pandas as pd

from sim.report.page import Table, View
from sim.report.words import number, signed

# Okabe and Ito's colours, which stay apart in the common kinds of colour blindness, then Paul Tol's.
BLUE, ORANGE, GREEN, PINK, SKY, RED = "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00"
GREY = "#8A939C"
COLOURS = (BLUE, ORANGE, GREEN, PINK, SKY, RED, "#332288", "#F0E442", "#882255", "#999933", "#000000")
_MOST_BARS = 30


def palette(names: Iterable[str]) -> dict[str, str]:
    return {name: COLOURS[k % len(COLOURS)] for k, name in enumerate(dict.fromkeys(names))}


def bars(values: pd.Series, axis: str, heading: str, text: Callable[[Any], str] = number) -> View:
    """Lying bars, each with its value written beside it. With `signed` text, a rise is red."""
    shown = values.iloc[:_MOST_BARS]
    spec = {
        "kind": "bars",
        "names": shown.index,
        "values": shown,
        "texts": [text(value) for value in shown.tolist()],
        "colours": [RED if text is signed and value > 0 else BLUE for value in shown],
        "axis": axis,
    }
    note = f"The first {len(shown)} of {len(values)} are drawn." if len(values) > len(shown) else ""
    return View(spec, table=_numbers(values.to_frame(axis), heading, "", text), note=note)


def series(
    kind: str, frame: pd.DataFrame, heading: str, axis: str, colours: Mapping[str, str] | None = None
) -> View:
    """`stacked` or `grouped` columns, the same lying as `rows` or `pairs`, or `lines`."""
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


def intervals(frames: Mapping[str, pd.DataFrame], axis: str, heading: str) -> View:
    """Points with error bars. Each series has the columns `value`, `low` and `high`."""
    colours = palette(frames)
    names = list(dict.fromkeys(name for frame in frames.values() for name in frame.index))
    spec = {"kind": "intervals", "names": names, "axis": axis, "series": _ranges(frames, colours)}
    return View(spec, list(colours.items()) * (len(frames) > 1), _range_table(frames, heading, axis))


def bands(frames: Mapping[str, pd.DataFrame], heading: str, axis: str) -> View:
    """Curves in their intervals. Each series has the columns `value`, `low` and `high`."""
    colours = palette(frames)
    scale = all(pd.api.types.is_numeric_dtype(frame.index) for frame in frames.values())
    spec = {"kind": "bands", "scale": scale, "heading": heading, "axis": axis}
    spec["series"] = _ranges(frames, colours)
    return View(spec, list(colours.items()) * (len(frames) > 1), _range_table(frames, heading, axis))


def named(name: str, view: View, note: str = "") -> View:
    view.name, view.note = name, " ".join(filter(None, (note, view.note)))
    return view


def _ranges(frames: Mapping[str, pd.DataFrame], colours: Mapping[str, str]) -> list[dict[str, Any]]:
    return [
        {"name": name, "colour": colours[name], "x": frame.index, **frame[["value", "low", "high"]]}
        for name, frame in frames.items()
    ]


def _range_table(frames: Mapping[str, pd.DataFrame], heading: str, axis: str) -> Table:
    several = len(frames) > 1
    rows = [
        [*[name] * several, str(place), *map(number, values)]
        for name, frame in frames.items()
        for place, *values in frame[["value", "low", "high"]].itertuples()
    ]
    return Table([*[""] * several, heading, axis, "From", "To"], rows, text_columns=1 + several)


def _numbers(frame: pd.DataFrame, heading: str, caption: str, text: Callable[[Any], str] = number) -> Table:
    rows = [[str(place), *map(text, values)] for place, *values in frame.itertuples()]
    return Table([heading, *frame.columns], rows, caption=caption)
