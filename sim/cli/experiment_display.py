"""What `compare` and `sweep` show in the terminal."""

from math import floor, isnan, log10
from typing import Any

import pandas as pd
from rich import box
from rich.table import Column, Table

from scenarios.settings.logistics import OPERATIONS
from sim.cli.display import marked, show_doubts, terminal
from sim.experiments.comparison import Comparison
from sim.experiments.sweeping import Sweep
from sim.report.experiments.comparison.areas import area_names, headline_by_area
from sim.report.experiments.comparison.assumptions import range_of
from sim.report.experiments.metrics import about
from sim.report.words import currency, signed

# Each metric's heading, and what it is multiplied by.
_HEADLINES = {
    "co2_kg": ("CO2, t", 0.001),
    "vehicle_km": ("Vehicle-km", 1),
    "co2_kg_inside": ("CO2 inside, t", 0.001),
    "vehicle_km_inside": ("Vehicle-km inside", 1),
    "shipments": ("Shipments", 1),
    "tonnes": ("Tonnes", 1),
    "load_factor": ("Load factor, %", 100),
    "vehicles": ("Vehicles", 1),
    "cost_to_shippers": ("Cost to shippers", 1),
    "public_revenue": ("Public revenue", 1),
}
_SHARES = "Operation shares, %"
_SWITCHES_SHOWN = 5
_ASSUMPTIONS_SHOWN = 6
_AREAS_SHOWN = 12


def show_comparison(comparison: Comparison) -> None:
    console, (base, *policies) = terminal(), comparison.runs
    show_doubts(comparison.summary)
    for policy in policies:
        differences, split, switches, abatement = (
            table[table.scenario == policy]
            for table in (comparison.table, comparison.co2_split, comparison.switches, comparison.abatement)
        )
        console.print(f"\n{policy} against {base}: {_facts(comparison.summary)}", style="bold")
        changes = differences.set_index("metric")
        for line in _verdicts(changes, comparison.summary, policy):
            console.print(line, soft_wrap=True)
        console.print(_differences(changes, comparison.summary, base, policy))
        if (by_area := _by_area(changes, comparison.summary["measure"])).row_count:
            console.print(by_area)
        year = comparison.year[(comparison.year.scenario == policy) & comparison.year.metric.isin(_HEADLINES)]
        if year.difference.any():
            console.print(_year(year))
        if split.co2_kg.any():
            rows = [(row.effect.replace("_", " "), row.co2_kg, row) for row in split.itertuples()]
            console.print(_estimates("Why CO2 changed", "Tonnes", rows, 0.001))
        moved = switches[(switches["from"] != "absent") & (switches.to != "absent")]
        if len(moved):
            top = moved.nlargest(_SWITCHES_SHOWN, "shipments")
            rows = [(f"{row['from']} to {row.to}", row.shipments, row) for _, row in top.iterrows()]
            console.print(_estimates("Commonest switches", "Shipments", rows, sign=""))
        if len(abatement) and abatement.ci_low.notna().all():
            rows = [
                (f"to {row.payer}".replace("public", "the public purse"), row.cost_per_t, row)
                for row in abatement.itertuples()
            ]
            console.print(
                _estimates("Cost of CO2 avoided", f"{currency(comparison.summary)} a tonne", rows, sign="")
            )
        paid = comparison.payers.query(
            "scenario == @policy and metric == 'charges' and grouping == 'industry'"
        )
        if paid.difference.any():
            rows = [(row.group, row.difference, row) for row in paid.itertuples()]
            console.print(_estimates("Who pays the change in charges", currency(comparison.summary), rows))
        if "assumptions" in comparison.summary:
            _show_assumptions(comparison, policy)
    if "precision" in comparison.summary:
        console.print(comparison.summary["precision"]["text"], soft_wrap=True)


def _show_assumptions(comparison: Comparison, policy: str) -> None:
    about_them = comparison.summary["assumptions"]
    unit = "%" * about_them["in_percent"]
    rows = comparison.assumptions[comparison.assumptions.scenario == policy]
    table = _table("What it hangs on", "At low", "At high", "Move")
    for row in rows.head(_ASSUMPTIONS_SHOWN).itertuples():
        ends = (
            signed(change, 2).replace("−", "-") + unit for change in (row.change_at_low, row.change_at_high)
        )
        table.add_row(f"{row.key}, {range_of(row)}", *ends, "noise" if row.within_noise else "clear")
    if table.row_count:
        terminal().print(table)
    terminal().print(about_them["findings"].get(policy, ""), soft_wrap=True)


def show_sweep(sweep: Sweep) -> None:
    keys = sweep.summary["vary"]
    shown = ("co2_kg", "vehicle_km", "cost_to_shippers")
    show_doubts(sweep.summary)
    headings = (marked(_HEADLINES[metric][0], sweep.summary, metric) for metric in shown)
    table = _table("\n".join(keys), *headings, "CO2 change, t", "95% interval")
    for run in sweep.summary["runs"]:
        rows = sweep.table[sweep.table.scenario == run["name"]].set_index("metric")
        co2 = rows.loc["co2_kg", ["difference", "difference_ci_low", "difference_ci_high"]]
        table.add_row(
            ", ".join(map(str, run["values"].values())),
            *(_level(rows.value[metric] * _HEADLINES[metric][1]) for metric in shown),
            *(_estimate(*(co2 / 1000)) if table.row_count else ("", "")),
        )
    terminal().print(f"\n{len(sweep.runs)} points: {_facts(sweep.summary)}", style="bold")
    terminal().print(table)


def _facts(summary: dict[str, Any]) -> str:
    facts = [
        f"{summary[f'{unit}s']} {unit}{'s' * (summary[f'{unit}s'] > 1)}" for unit in ("day", "replication")
    ]
    facts += [f"expanded from a {100 * summary['sample']:g}% sample"] * (summary["sample"] < 1)
    reused = sum(run["reused"] for run in summary["runs"])
    facts += [f"{reused} earlier run{'s' * (reused > 1)} reused"] * bool(reused)
    return ", ".join([*facts, f"money in {currency(summary)}"] + ["generated data"] * summary["generated"])


def _name(metric: str) -> str:
    return about(metric).name.replace("CO₂", "CO2")


def _verdicts(changes: pd.DataFrame, summary: dict[str, Any], policy: str) -> list[str]:
    """What the policy does to the headline and, if that is within noise, what would resolve it."""
    measure = summary["measure"]
    advice = [summary["to_resolve"][policy]] if policy in summary["to_resolve"] else []
    return [_verdict(changes.loc[measure], measure), *advice]


def _verdict(row: pd.Series, metric: str) -> str:
    name = _name(metric)
    if row.difference == 0 and not row.ci_high > 0:
        return f"{name} does not change."
    if isnan(row.percent) and metric == "co2_kg":
        return "The base emits no CO2."
    change, interval = _change(row)
    doubt = " That cannot be told from no change." if row.ci_low <= 0 <= row.ci_high else ""
    change = change if isnan(row.percent) else change.removesuffix("%") + "%"
    return f"{name} changes by {change}{f' (95% interval {interval})' if interval else ''}.{doubt}"


def _change(row: pd.Series) -> tuple[str, str]:
    """A change and its interval: in per cent, unless the base is 0."""
    if isnan(row.percent):
        return _estimate(row.difference, row.ci_low, row.ci_high)
    return _estimate(row.percent, row.percent_ci_low, row.percent_ci_high, unit="%")


def _by_area(changes: pd.DataFrame, headline: str) -> Table:
    measure = headline_by_area(headline)
    own = about(measure)
    unit = "" if own.is_money else own.metric_unit  # the money is named once, above the tables
    heading = f"{_name(measure)} by area, {unit}".removesuffix(", ")
    table = _table(heading, "Base", "Policy", "Change", "95% interval")
    for area in area_names(changes.index)[:_AREAS_SHOWN]:
        if (metric := f"by_area.{area}.{measure}") in changes.index:
            row = changes.loc[metric]
            table.add_row(area, _level(row.base * own.factor), _level(row.policy * own.factor), *_change(row))
    return table


def _differences(rows: pd.DataFrame, summary: dict[str, Any], *scenarios: str) -> Table:
    table = _table("", "Base", "Policy", "Change", "95% interval")
    shares = {f"by_operation.{name}.share": (f" {name}", 100) for name in OPERATIONS}
    for metric, (heading, factor) in (_HEADLINES | shares).items():
        if metric in rows.index and ((row := rows.loc[metric]).base or row.policy):
            if metric in shares and _SHARES not in table.columns[0].cells:
                table.add_row(_SHARES)
            if metric in shares or metric == "load_factor" or isnan(row.percent):
                change = _estimate(*(row[["difference", "ci_low", "ci_high"]] * factor))
            else:
                change = _estimate(row.percent, row.percent_ci_low, row.percent_ci_high, unit="%")
            table.add_row(
                marked(heading, summary, metric, *scenarios),
                _level(row.base * factor),
                _level(row.policy * factor),
                *change,
            )
    return table


def _year(rows: pd.DataFrame) -> Table:
    table = _table("In a year", "Base", "Change", "95% interval")
    for row in rows[(rows.base != 0) | (rows.policy != 0)].itertuples():
        heading, factor = _HEADLINES[row.metric]
        change = _estimate(row.difference * factor, row.ci_low * factor, row.ci_high * factor)
        table.add_row(heading, _level(row.base * factor), *change)
    return table


def _estimates(
    title: str, heading: str, rows: list[tuple[str, float, Any]], factor: float = 1, sign: str = "+"
) -> Table:
    table = _table(title, heading, "95% interval")
    for label, value, row in rows:
        table.add_row(label, *_estimate(value * factor, row.ci_low * factor, row.ci_high * factor, sign=sign))
    return table


def _table(first: str, *numbers: str) -> Table:
    columns = (Column(heading, justify="right", overflow="fold") for heading in numbers)
    return Table(
        Column(first, overflow="fold"), *columns, box=box.SIMPLE_HEAD, collapse_padding=True, pad_edge=False
    )


def _estimate(value: float, low: float, high: float, unit: str = "", sign: str = "+") -> tuple[str, str]:
    """To two digits of the interval's width, since further ones are noise."""
    if any(abs(number) >= 1e6 for number in (value, low, high)) and not unit:
        return _estimate(value / 1e6, low / 1e6, high / 1e6, " M", sign)
    size = abs(value) / 10 if isnan(low) or high == low else high - low
    decimals = min(max(1 - floor(log10(size)), 0), 3) if size else 0
    value_text, low_text, high_text = (
        f"{number:{sign},.{decimals}f}{unit}" if round(number, decimals) else "0"
        for number in (value, low, high)
    )
    return value_text, "" if isnan(low) else f"{low_text} to {high_text}"


def _level(value: float) -> str:
    if abs(value) >= 1e6:
        return f"{_level(value / 1e6)} M"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
