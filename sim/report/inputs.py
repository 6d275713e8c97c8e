"""What a run was given: its calendar, its policies, and where each parameter came from."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from scenarios.parsing.values import WEEKDAYS
from scenarios.settings.layers import leaves
from scenarios.tables.writing import unguarded
from sim.report import charts
from sim.report.page import Figure, Section, Table
from sim.report.words import MISSING, clipped, label, percent, plural, short, worded
from sim.results.resolved import PARAMETERS
from sim.results.stored import read_csv, read_resolved

_FOLDERS = re.compile(r"(?:^|(?<=: ))(?:[A-Za-z]:)?[/\\][^:]*[/\\]")  # those of a path that starts a clause
_GENERATED_TONNES = re.compile(r"The tonnes (of .* )?are generated, not observed")
_SOURCES = {"published": charts.BLUE, "fitted": charts.SKY, "assumed": charts.ORANGE}
_COLUMNS = ["parameter", "value", "source", "note"]
_MOST_PARAMETERS = 1500
_MOST_PARTS = 16
_MOST_CHANGES = 60
_LONGEST_VALUE = 160


def weekday(resolved: dict[str, Any], day: int) -> str:
    return WEEKDAYS[(WEEKDAYS.index(resolved["calendar"]["first_day"]) + day - 1) % 7]


def plays_on(summary: dict[str, Any]) -> bool:
    """Whether the run finished its orders after the last day. Those of release 0.1 stopped at midnight."""
    return "doubts" in summary


def facts(summary: dict[str, Any]) -> list[str]:
    found = [plural(summary["days"], "day"), plural(summary["replications"], "replication")]
    found += (
        [f"after {plural(summary['warmup_days'], 'day')} of warm-up"] if summary.get("warmup_days") else []
    )
    found += [f"expanded from a {short(100 * summary['sample'])}% sample"] * (summary["sample"] < 1)
    found += ["emissions in metric tonnes"] * (worded("tonnes") != "tonnes")
    return [*found, f"seed {summary['seed']}"]


def cautions(summary: dict[str, Any]) -> list[str]:
    """What a reader must know before any figure."""
    found = generated_inputs(summary)
    if not summary["complete"]:
        found.append("The run has not finished. These figures cover only the days written so far.")
    if not plays_on(summary) and any("had not settled" in note for note in summary["notes"]):
        found.append("Fleets or costs had not settled. See the notes under “What it rests on”.")
    return found


def generated_inputs(summary: dict[str, Any]) -> list[str]:
    """Say if the region, or its freight, is made up and not observed."""
    found = ["This region is generated. Its figures describe no real place."] if summary["generated"] else []
    matches = [match for note in summary["notes"] if (match := _GENERATED_TONNES.search(note))]
    if matches:
        subject = "Some of the tonnes" if matches[0][1] else "The tonnes"
        found.append(
            f"{subject} of goods are generated, not observed. They come from typical rates "
            "for each industry, so trust changes in per cent more than amounts."
        )
    return found


def source_line(summary: dict[str, Any]) -> str:
    """What a saved picture says of the runs behind it."""
    return f"Simulated: {', '.join(facts(summary))}."


def cell(value: Any) -> str:
    text = ", ".join(map(cell, value)) if isinstance(value, list) else _word(value)
    return clipped(text, _LONGEST_VALUE)


def _word(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.10g}" if isinstance(value, float) else _without_folders(str(value))


def changed_inputs(base: Path, policy: Path) -> list[list[str]]:
    """Each input that differs between two runs, with its value in both."""
    before = _inputs(base)
    after = _inputs(policy)
    rows = [
        [key, *(cell(side.get(key, MISSING)) for side in (before, after))]
        for key in before | after
        if before.get(key) != after.get(key) and (key in before or after[key] != [])
    ]
    if len(rows) > _MOST_CHANGES:
        rows[_MOST_CHANGES:] = [[f"and {len(rows) - _MOST_CHANGES:,} more", "", ""]]
    return rows


def _inputs(folder: Path) -> dict[str, Any]:
    resolved = read_resolved(folder)
    parameters = read_parameters(folder)
    hashes = resolved.get("provenance", {}).get("sha256", {})
    labels = ("name", "description", "provenance", "sources", "kernels")
    kernels = parameters[parameters.parameter.str.startswith("kernels.")]
    return {
        **dict(leaves({key: value for key, value in resolved.items() if key not in labels})),
        **dict(zip(kernels.parameter, kernels.value, strict=True)),
        **{f"SHA-256 of {key}": f"{digest[:16]}…" for key, digest in hashes.items() if "." in key},
    }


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


def read_parameters(folder: Path) -> pd.DataFrame:
    rows = read_csv(
        folder / PARAMETERS, dtype=str, usecols=_COLUMNS, keep_default_na=False, encoding="utf-8-sig"
    )
    return unguarded(rows)


def inputs_section(folder: Path, resolved: dict[str, Any], notes: list[str]) -> Section:
    rows = read_parameters(folder)
    parts = rows.parameter.str.split(".")
    group = [_kernel_group(p[1]) if p[0] == "kernels" else label(p[0]) for p in parts]
    counts = pd.crosstab(pd.Series(group), rows.source).reindex(columns=list(_SOURCES), fill_value=0)
    shares = ", ".join(f"{percent(n / len(rows), 0)} {source}" for source, n in counts.sum().items())
    counts = counts.loc[counts.sum(axis=1).sort_values(ascending=False, kind="stable").index]
    if len(counts) > _MOST_PARTS:
        rest = counts[_MOST_PARTS - 1 :]
        counts = pd.concat([counts[: _MOST_PARTS - 1], rest.sum().to_frame(f"{len(rest)} other parts").T])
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


def _kernel_group(name: str) -> str:
    """A national study has these three for each commodity."""
    step = name.rpartition("_")[2]
    return (
        f"{label(step)} models"
        if step in ("generation", "attraction", "distribution")
        else f"{label(name)} model"
    )


def _parameters(rows: pd.DataFrame, source: str) -> Table:
    cells = [[row.parameter, cell(row.value), row.note] for row in rows[:_MOST_PARAMETERS].itertuples()]
    caption = f"The rest are in {PARAMETERS}." * (len(rows) > _MOST_PARAMETERS)
    title = f"{label(source)} parameters ({len(rows):,})"
    return Table(["Parameter", "Value", "Source"], cells, title, caption, text_columns=3, folded=True)


def _without_folders(note: str) -> str:
    """A page that is handed on should not show where its author keeps files."""
    return _FOLDERS.sub("", note)
