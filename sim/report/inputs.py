"""What a run was given: its calendar, its policies, and where each parameter came from."""

from pathlib import Path
from typing import Any

import pandas as pd

from scenarios.layers import leaves
from scenarios.resolved import PARAMETERS
from scenarios.settings.values import WEEKDAYS
from sim.report import charts
from sim.report.page import Figure, Section, Table
from sim.report.words import label, percent, plural, short
from sim.results.stored import unreadable

_SOURCES = {"published": charts.BLUE, "fitted": charts.SKY, "assumed": charts.ORANGE}
_COLUMNS = ["parameter", "value", "source", "note"]
_MOST_PARAMETERS, _LONGEST_VALUE = 1500, 160


def weekday(resolved: dict[str, Any], day: int) -> str:
    return WEEKDAYS[(WEEKDAYS.index(resolved["calendar"]["first_day"]) + day - 1) % 7]


def facts(summary: dict[str, Any]) -> list[str]:
    found = [plural(summary["days"], "day"), plural(summary["replications"], "replication")]
    found += [f"expanded from a {short(100 * summary['sample'])}% sample"] * (summary["sample"] < 1)
    return [*found, f"seed {summary['seed']}"]


def cautions(summary: dict[str, Any]) -> list[str]:
    found = ["This region is generated. Its figures describe no real place."] * summary["generated"]
    return found + ["The run has not finished. These figures cover only the days written so far."] * (
        not summary["complete"]
    )


def cell(value: Any) -> str:
    text = ", ".join(map(cell, value)) if isinstance(value, list) else str(value).removesuffix(".0")
    return text if len(text) <= _LONGEST_VALUE else text[: _LONGEST_VALUE - 1] + "…"


def policy_rows(resolved: dict[str, Any]) -> list[list[str]]:
    return [
        [
            name,
            label(policy.get("kind", "")),
            "; ".join(
                f"{key} = {cell(value)}" for key, value in leaves(policy) if key != "kind" and value != []
            ),
        ]
        for name, policy in resolved.get("policies", {}).items()
    ]


def inputs_section(folder: Path, resolved: dict[str, Any], notes: list[str]) -> Section:
    try:
        rows = pd.read_csv(folder / PARAMETERS, dtype=str, usecols=_COLUMNS, keep_default_na=False, encoding="utf-8-sig")
    except (OSError, ValueError) as error:
        raise unreadable(folder / PARAMETERS, error) from None
    parts = rows.parameter.str.split(".")
    group = [f"{label(p[1])} model" if p[0] == "kernels" else label(p[0]) for p in parts]
    counts = pd.crosstab(pd.Series(group), rows.source).reindex(columns=list(_SOURCES), fill_value=0)
    shares = ", ".join(f"{percent(n / len(rows), 0)} {source}" for source, n in counts.sum().items())
    counts = counts.loc[counts.sum(axis=1).sort_values(ascending=False, kind="stable").index]
    colours = {label(source): colour for source, colour in _SOURCES.items()}
    chart = charts.series("rows", counts.rename(columns=label), "Part of the model", "Parameters", colours)
    provenance = resolved.get("provenance", {})
    record = [*provenance.get("versions", {}).items()]
    record += [
        (f"SHA-256 of {key}", f"{digest[:16]}…") for key, digest in provenance.get("sha256", {}).items()
    ]
    return Section(
        "What it rests on",
        [
            Table(["Note"], [[_without_folders(note)] for note in notes], "Notes on this run"),
            Figure("Where the parameters come from", [chart], wide=True),
            *(_parameters(rows[rows.source == source], source) for source in _SOURCES),
            Table(["Item", "Version"], record, "Software and input files", text_columns=2, folded=True),
        ],
        f"Of {len(rows):,} parameters: {shares}. A published value comes from the source named, a fitted one "
        "from data, and an assumed one from judgement. Before relying on a result, vary the assumed ones "
        "that bear on it.",
    )


def _parameters(rows: pd.DataFrame, source: str) -> Table:
    cells = [[row.parameter, cell(row.value), row.note] for row in rows[:_MOST_PARAMETERS].itertuples()]
    caption = f"The rest are in {PARAMETERS}." * (len(rows) > _MOST_PARAMETERS)
    title = f"{label(source)} parameters ({len(rows):,})"
    return Table(["Parameter", "Value", "Source"], cells, title, caption, text_columns=3, folded=True)


def _without_folders(note: str) -> str:
    """A page that is handed on should not show where its author keeps files."""
    path, colon, rest = note.partition(": ")
    return Path(path).name + colon + rest if colon and Path(path).is_absolute() else note
