"""Charts of how well a kernel fits its survey."""

from typing import Any

import pandas as pd

from sim.report import charts
from sim.report.page import Figure, Table, View
from sim.report.words import is_number, label, number, short

_BOTH = ["observed", "predicted"]


def _rows(fit: dict[str, Any], key: str, *columns: str) -> pd.DataFrame:
    return pd.DataFrame(fit.get(key) or [], columns=[*columns, *_BOTH])


def share_figures(fit: dict[str, Any]) -> list[Figure]:
    shares = _rows(fit, "shares", "outcome", "sample", "label")
    figures = []
    for (outcome, sample), rows in shares[shares.outcome != "joint"].groupby(
        ["outcome", "sample"], sort=False
    ):
        frame = 100 * rows.set_index(rows.label.map(label))[_BOTH].rename(columns=label)
        view = charts.series("pairs", frame, label(outcome), "Share, %")
        figures.append(Figure(f"{label(outcome)}, {sample}", [view]))
    return figures


def amount_figures(fit: dict[str, Any]) -> list[Figure]:
    figures = []
    for outcome, rows in _rows(fit, "amounts", "outcome", "sample").dropna().groupby("outcome", sort=False):
        samples = rows["sample"].map(label)
        colours = charts.palette(samples)
        series = [
            {"name": name, "colour": colours[name], "x": part.predicted, "y": part.observed}
            for name, part in rows.groupby(samples, sort=False)
        ]
        cells = [
            [name, *map(number, pair)] for name, pair in zip(samples, rows[_BOTH].to_numpy(), strict=True)
        ]
        view = View(
            {"kind": "agreement", "series": series, "heading": "Predicted", "axis": "Observed"},
            list(colours.items()),
            Table(["Sample", "Observed", "Predicted"], cells),
        )
        caption = (
            "Each point is the mean of rows with like predictions. A perfect fit lies on the dotted line."
        )
        figures.append(Figure(f"{label(outcome)}, by class", [view], caption))
    return figures


def profile_figure(fit: dict[str, Any]) -> Figure | None:
    """How the Box-Cox criterion changes with lambda."""
    if not fit.get("profile"):
        return None
    axis = "R²" if fit.get("criterion") == "r2" else "Log-likelihood"
    frame = pd.DataFrame(fit["profile"]).round({"lambda": 4}).set_index("lambda")[["value"]]
    view = charts.series("profile", frame.set_axis([axis], axis=1), "λ (0 is logarithmic, 1 is linear)", axis)
    view.spec["mark"] = best = fit["estimates"]["lambda"]
    return Figure("Box-Cox profile", [view], f"The dotted line is the estimate, λ = {number(best)}.")


def trip_length_figures(fit: dict[str, Any]) -> list[Figure]:
    bins = _rows(fit, "trip_lengths", "commodity", "from_km", "to_km")
    views = []
    for commodity, rows in bins.groupby(bins.commodity.fillna(""), sort=False):
        names = [
            f"{short(round(low, 1))}–{short(round(high, 1))}"
            if is_number(high)
            else f"{short(round(low, 1))}+"
            for low, high in zip(rows.from_km, rows.to_km, strict=True)
        ]
        frame = 100 * rows[_BOTH].rename(columns=label).set_axis(names)
        views.append(
            charts.named(label(commodity), charts.series("grouped", frame, "Distance, km", "Share, %"))
        )
    return [Figure("Trip lengths", views, wide=True)]
