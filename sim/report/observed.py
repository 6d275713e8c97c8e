"""Simulated beside observed, for the report and the terminal."""

from typing import Any

from sim.report.page import Section, Table
from sim.report.words import MISSING, number, percent, signed

COLUMNS = ["Figure", "Observed", "Simulated", "Difference", "Use"]


def observed_cells(row: dict[str, Any]) -> list[str]:
    span = "" if row["low"] is None else f"{number(row['low'])} to {number(row['high'])}"
    observed = span if row["value"] is None else number(row["value"]) + f" ({span})" * bool(span)
    name = f"{row['name']}, {row['unit']}" if row["unit"] else row["name"]
    return [name, observed, number(row["simulated"]), _difference(row), row["use"]]


def _difference(row: dict[str, Any]) -> str:
    if row["difference"] is None:
        return MISSING
    if row["value"] is None and not row["difference"]:
        return "in range"
    if row["unit"].startswith("%"):
        return f"{row['difference']:+.1f} points".replace("-", "−")
    if row["value"]:
        return "+" * (row["difference"] > 0) + percent(row["difference"] / abs(row["value"]), 0)
    return signed(row["difference"], 2)


def observed_section(summary: dict[str, Any], title: str = "Simulated and observed") -> Section:
    about = {
        "held-out": "The model was not tuned to these, so they test it.",
        "in-sample": "The model was fitted to these, so agreement is no evidence that it is right.",
    }
    tables = [
        Table(
            [*COLUMNS[:-1], "Source"],
            [[*observed_cells(r)[:-1], r["source"]] for r in summary.get("observed", ()) if r["use"] == use],
            use.capitalize(),
            caption,
            remark_columns=1,
        )
        for use, caption in about.items()
    ]
    return Section(title, tables)
