"""The report of a comparison: what each policy changes, and how sure that is."""

from typing import Any

import pandas as pd

from sim.report import charts
from sim.report.doubts import doubt_lines
from sim.report.experiments.causes import causes_section, switches_section
from sim.report.experiments.difference_map import map_section
from sim.report.experiments.study import METRICS, Study, co2_effect, is_clear, span, without_dust
from sim.report.experiments.year import year_section
from sim.report.inputs import changed_inputs
from sim.report.maps import Atlas
from sim.report.page import Figure, Page, Section, Table, Tile
from sim.report.words import MISSING, is_number, number, signed
from sim.results.region import read_region

_CHANGE = ["difference", "ci_low", "ci_high"]
_PERCENT = ["percent", "percent_ci_low", "percent_ci_high"]
_HEADLINE = ("co2_kg", "vehicle_km", "cost_to_shippers", "public_revenue")
# A small base makes these changes huge in %, and they would flatten all the others.
_NOT_IN_PERCENT = ["public_revenue", "tonnes_unserved", "electricity_kwh"]


def compare_page(study: Study) -> Page:
    table = study.table("comparison", "metric", "base", "policy", *_CHANGE, *_PERCENT)
    table = without_dust(table, table.base, [*_CHANGE, *_PERCENT])
    changes = {name: table[table.scenario == name].set_index("metric") for name in study.others}
    atlas, (first, *more) = Atlas(read_region(study.runs[study.base])), study.others
    descriptions = {run["name"]: run["description"] for run in study.summary["runs"]}
    return Page(
        kind="Policy comparison",
        title=f"{f'{len(changes)} policies' if more else first} against {study.base}",
        lead=_lead(changes, study.summary["days"]),
        description=descriptions[study.base if more else first],
        facts=study.facts(),
        warnings=study.cautions(),
        doubts=doubt_lines(study.summary),
        tiles=[_tile(study, name, "co2_kg", rows, name) for name, rows in changes.items()]
        if more
        else [_tile(study, first, metric, changes[first]) for metric in _HEADLINE],
        zones=atlas.shared,
        sections=[
            _differences(study, changes),
            year_section(study),
            causes_section(study, changes[first].base["co2_kg"]),
            switches_section(study, table),
            map_section(study, atlas),
            Section("What was changed", [_changed(study, name, descriptions) for name in study.others]),
            study.observed_section(),
            study.inputs_section(),
        ],
    )


def _lead(changes: dict[str, pd.DataFrame], days: int) -> str:
    co2 = pd.DataFrame({name: rows.loc["co2_kg", ["base", *_CHANGE]] for name, rows in changes.items()}).T
    co2 = co2.astype(float).sort_values("difference", kind="stable")
    clear = co2[(co2.ci_low > 0) | (co2.ci_high < 0)]
    if len(co2) == 1:
        return co2_effect("The policy", co2.iloc[0], days)
    if co2.ci_low.isna().all():
        return co2_effect(f"The policy with the least CO₂, {co2.index[0]},", co2.iloc[0], days)
    if clear.empty:
        return f"None of the {len(co2)} policies has an effect on CO₂ that can be told from noise."
    if clear.difference.iloc[0] > 0:
        return co2_effect(f"No policy clearly lowers CO₂, and {clear.index[-1]}", clear.iloc[-1], days)
    return co2_effect(f"The policy with the largest clear fall, {clear.index[0]},", clear.iloc[0], days)


def _tile(study: Study, policy: str, metric: str, rows: pd.DataFrame, name: str = "") -> Tile:
    row, about = rows.loc[metric], METRICS[metric]
    relative = is_number(row.percent) and metric not in _NOT_IN_PERCENT
    value, low, high = row[_PERCENT] if relative else row[_CHANGE] * about.scale
    unit, digits = ("%", 2) if relative else ("", 3)
    verdict = _verdict(row)
    remark = span(low, high, unit, digits) + ", within noise" * (verdict == "within noise")
    return Tile(
        f"{policy}.{metric}",
        name or about.name,
        signed(value, digits) + unit,
        about.name if name else "" if relative else about.unit or study.currency,
        verdict if verdict == "no change" else remark,
        study.doubt(metric, policy),
    )


def _verdict(row: Any) -> str:
    if row.difference == 0 and not abs(row.ci_high) > 0:
        return "no change"
    if not is_number(row.ci_low):
        return MISSING
    return "within noise" if not is_clear(row.ci_low, row.ci_high) else "up" if row.difference > 0 else "down"


def _differences(study: Study, changes: dict[str, pd.DataFrame]) -> Section:
    shown, percents = {}, {}
    for name, rows in changes.items():
        rows = rows.reindex(list(METRICS)).dropna(subset="difference")
        shown[name] = rows[(rows.base != 0) | (rows.policy != 0) | (rows.index == "co2_kg")]
        relative = rows.drop(_NOT_IN_PERCENT, errors="ignore").dropna(subset="percent")
        percents[name] = relative[_PERCENT].rename(lambda metric: METRICS[metric].name)
    chart = charts.intervals(percents, "Change from the base, %", "Figure")
    co2 = pd.DataFrame({name: rows.loc["co2_kg", _CHANGE] for name, rows in changes.items()}, dtype=float).T
    ranking = charts.intervals({"": co2.sort_values("difference") / 1000}, "Change in CO₂, t", "Policy")
    return Section(
        "Differences",
        [
            Figure("CO₂ under each policy", ranking if len(co2) > 1 else [], wide=True),
            Figure("Change in the main figures", chart, wide=True),
            *(_figures(study, name, rows, folded=len(shown) > 3) for name, rows in shown.items()),
        ],
        "A point is the mean over the replications, and its bar the 95% interval. "
        "A hollow point cannot be told from no change."
        if co2.ci_low.notna().any()
        else "One replication gives no intervals, so any of these differences may be noise.",
    )


def _figures(study: Study, name: str, rows: pd.DataFrame, folded: bool) -> Table:
    cells = []
    for row in rows.itertuples():
        scale = METRICS[row.Index].scale
        cells.append(
            [
                METRICS[row.Index].heading,
                number(scale * row.base, 4),
                number(scale * row.policy, 4),
                signed(scale * row.difference),
                span(scale * row.ci_low, scale * row.ci_high),
                signed(row.percent, 2),
                "; in doubt ".join(filter(None, (_verdict(row), study.doubt(row.Index, name)))),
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


def _changed(study: Study, name: str, descriptions: dict[str, str]) -> Table:
    rows = changed_inputs(study.runs[study.base], study.runs[name]) or [["No input differs", "", ""]]
    caption = descriptions[name] * (descriptions[name] != descriptions[study.base])
    return Table(["Input", "Base", "Policy"], rows, name, caption, text_columns=3)
