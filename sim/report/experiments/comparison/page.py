"""The report of a comparison: what each policy changes, and how sure that is."""

import numpy as np
import pandas as pd

from sim.report import charts
from sim.report.doubts import doubt_lines, plain_doubts
from sim.report.experiments.comparison import headlines
from sim.report.experiments.comparison.areas import areas_section
from sim.report.experiments.comparison.assumptions import assumptions_section
from sim.report.experiments.comparison.causes import causes_section, switches_section
from sim.report.experiments.comparison.compared import CHANGE, PERCENT, Compared, area_and_measure
from sim.report.experiments.comparison.difference_map import map_section
from sim.report.experiments.comparison.payers import payers_section
from sim.report.experiments.comparison.traffic import traffic_section
from sim.report.experiments.comparison.year import year_section
from sim.report.experiments.metrics import METRICS, about, in_sentence
from sim.report.experiments.study import Study
from sim.report.inputs import changed_inputs
from sim.report.page import Figure, Page, Section, Table
from sim.report.words import number, signed, span


def compare_page(compared: Compared) -> Page:
    first, *more = compared.others
    changes = compared.changes
    overall = [_differences(compared), assumptions_section(compared, changes)]
    by_place = [areas_section(compared, changes), map_section(compared)]
    is_about_a_place = area_and_measure(compared.measure)[0] or any(
        roads.subjects for roads in compared.roads.values()
    )
    return Page(
        kind="Policy comparison",
        title=f"{f'{len(changes)} policies' if more else first} against {compared.base}",
        lead=headlines.answer(compared),
        description=compared.description(compared.base if more else first),
        facts=compared.facts(),
        warnings=[*compared.cautions(), *_stopped_short(compared)],
        doubts=doubt_lines(compared.summary),
        tiles=headlines.tiles(compared),
        zones=compared.atlas.shared,
        source=compared.source(),
        plain_doubts=plain_doubts(compared.summary),
        sections=[
            *([*by_place, *overall] if is_about_a_place else [*overall, *by_place]),
            payers_section(compared),
            year_section(compared),
            traffic_section(compared),
            causes_section(compared, changes[first].base["co2_kg"]),
            switches_section(compared, compared.rows),
            Section("What was changed", [_changed(compared, name) for name in compared.others]),
            compared.observed_section(),
            compared.inputs_section(),
        ],
    )


def _stopped_short(study: Study) -> list[str]:
    precision = study.summary.get("precision")
    return [precision["text"]] if precision and precision["stopped_by"] != "precision" else []


def _differences(study: Compared) -> Section:
    changes = study.changes
    shown = {}
    percents = {}
    for name, rows in changes.items():
        rows = rows.reindex(list(dict.fromkeys([study.measure, *METRICS]))).dropna(subset="difference")
        rows = rows.drop([metric for metric in rows.index[1:] if _repeats_its_total(rows, metric)])
        shown[name] = rows[(rows.base != 0) | (rows.policy != 0) | (rows.index == "co2_kg")]
        relative = rows.drop(headlines.NOT_IN_PERCENT, errors="ignore").dropna(subset="percent")
        percents[name] = relative[PERCENT].rename(lambda metric: about(metric).name)
    chart = charts.intervals(percents, "Change from the base, %", "Figure")
    own = about(study.measure)
    headline = study.of_measure()[CHANGE].sort_values("difference")
    axis = f"Change in {in_sentence(study.measure)}, {own.change_unit}".removesuffix(", ")
    ranking = charts.intervals({"": headline * own.scale}, axis, "Policy")
    unresolved = study.summary.get("to_resolve", {}) if len(changes) > 1 else {}
    advice = "".join(f" {name}: {text}" for name, text in unresolved.items())
    return Section(
        "Differences",
        [
            Figure(f"{own.name} under each policy", ranking if len(headline) > 1 else [], wide=True),
            Figure("Change in the main figures", chart, wide=True),
            *(_figures(study, name, rows, folded=len(shown) > 3) for name, rows in shown.items()),
        ],
        "A point is the mean over the replications, and its bar the 95% interval. "
        f"A hollow point cannot be told from no change.{advice}"
        if headline.ci_low.notna().any()
        else "One replication gives no intervals, so any of these differences may be noise.",
    )


def _repeats_its_total(rows: pd.DataFrame, metric: str) -> bool:
    """Say whether a figure for inside the boundary is just the total, as nothing was driven outside."""
    total = metric.removesuffix("_inside")
    both = ["base", "policy"]
    return (
        total != metric
        and total in rows.index
        and np.allclose(rows.loc[metric, both].astype(float), rows.loc[total, both].astype(float))
    )


def _figures(study: Study, name: str, rows: pd.DataFrame, folded: bool) -> Table:
    cells = []
    for row in rows.itertuples():
        scale = about(row.Index).scale
        cells.append(
            [
                about(row.Index).heading,
                number(scale * row.base, 4),
                number(scale * row.policy, 4),
                signed(scale * row.difference),
                span(scale * row.ci_low, scale * row.ci_high),
                signed(row.percent, 2),
                "; in doubt ".join(filter(None, (headlines.verdict(row), study.doubt(row.Index, name)))),
            ]
        )
    columns = ["Figure", "Base", "Policy", "Difference", "95% interval", "Change, %", "Verdict"]
    return Table(
        columns,
        cells,
        f"{name}, figure by figure",
        f"Totals over the run. Money is in {study.currency}.",
        remark_columns=1,
        folded=folded,
    )


def _changed(compared: Compared, name: str) -> Table:
    rows = changed_inputs(compared.runs[compared.base], compared.runs[name]) or [["No input differs", "", ""]]
    description = compared.description(name)
    caption = "" if description == compared.description(compared.base) else description
    return Table(["Input", "Base", "Policy"], rows, name, caption, text_columns=3)
