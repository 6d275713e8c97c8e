"""What the policies change in each area."""

from collections.abc import Iterable

import pandas as pd

from scenarios.settings.pollutants import EMITTED_KG
from sim.report import charts
from sim.report.experiments.metrics import about
from sim.report.experiments.study import Study
from sim.report.page import Figure, Section, Table
from sim.report.words import number, signed, span

_SHOWN = (*EMITTED_KG, "vehicle_km", "compliance", "charging_peak_kw", "shipments", "cost_to_shippers")
_CHANGE = ["difference", "ci_low", "ci_high"]
_PERCENT = ["percent", "percent_ci_low", "percent_ci_high"]


def area_names(metrics: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(metric.split(".")[1] for metric in metrics if metric.startswith("by_area.")))


def headline_by_area(headline: str) -> str:
    """The measure to show first for each area: the headline's if areas have it, or else CO2."""
    if headline.startswith("by_area."):
        return headline.split(".", 2)[2]
    return headline if headline in _SHOWN else "co2_kg"


def areas_section(study: Study, changes: dict[str, pd.DataFrame]) -> Section:
    views = []
    cells = []
    for measure in dict.fromkeys([headline_by_area(study.measure), *_SHOWN]):
        own = about(measure)
        by_policy = {policy: _by_area(rows, measure) for policy, rows in changes.items()}
        if own.unit == "%":
            frames = {policy: own.scale * rows[_CHANGE] for policy, rows in by_policy.items()}
        else:
            frames = {policy: rows[_PERCENT].dropna(subset="percent") for policy, rows in by_policy.items()}
        axis = f"{own.name}: change from the base, {own.change_unit if own.unit == '%' else '%'}"
        for view in charts.intervals(frames, axis, "Area"):
            views.append(charts.named(", ".join(filter(None, (own.name, view.name))), view))
        cells += [
            [
                row.Index,
                own.heading,
                policy,
                number(own.scale * row.base, 4),
                signed(own.scale * row.difference),
                span(own.scale * row.ci_low, own.scale * row.ci_high),
                signed(row.percent, 2),
            ]
            for policy, rows in by_policy.items()
            for row in rows.itertuples()
        ]
    places = area_names(next(iter(changes.values())).index)
    cells.sort(key=lambda row: places.index(row[0]))
    columns = ["Area", "Figure", "Policy", "Base", "Difference", "95% interval", "Change, %"]
    return Section(
        "By area",
        [
            Figure("Change in each area", views, wide=True),
            Table(columns, cells, "Area by area", text_columns=3, folded=True).without_repeated("Policy"),
        ],
        "Distance and emissions count where they are driven, shipments where they are sent, and costs "
        "where the shipper is based. Elsewhere is what lies in no area, with the roads between the zones, "
        "ships and trains.",
    )


def _by_area(rows: pd.DataFrame, measure: str) -> pd.DataFrame:
    """One policy's rows for a measure, by the name of their area."""
    metrics = {f"by_area.{area}.{measure}": area for area in area_names(rows.index)}
    return rows[rows.index.isin(metrics)].rename(metrics)
