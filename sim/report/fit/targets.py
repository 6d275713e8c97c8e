"""The report of a calibration to aggregate targets."""

from typing import Any

import pandas as pd

from sim.report import charts
from sim.report.page import Figure, Page, Section, Table
from sim.report.run.counts import HEADINGS, SETS, agreement_cells
from sim.report.words import label, number, percent, plural, ratio


def targets_page(fit: dict[str, Any]) -> Page:
    targets = pd.DataFrame(fit["targets"])
    counts = fit.get("counts", [])
    converged = fit["converged"]
    findings = [f"meets {targets.met.sum()} of {plural(len(targets), 'target')}"] if len(targets) else []
    ends = {row["vehicle_class"]: row for row in counts if row["set"] == "held_out" and row["when"] == "end"}
    findings += [
        f"has an RMSE of {percent(row['relative_rmse'], 0)} at the held-out counts of {name}"
        for name, row in ends.items()
    ]
    found = " and ".join(findings) or "is set beside its traffic counts"
    ending = "." if converged else "; the fit did not converge and no kernel was written."
    values = [[name, number(value, 4)] for name, value in fit["estimates"].items()]
    description = "In-sample: the figures were made to meet the targets, which does not validate them."
    return Page(
        source="Fitted to aggregate targets, so agreement with them is in-sample.",
        kind="Calibration",
        title="Fit to aggregate targets",
        lead=f"After {plural(fit['runs'], 'simulation')}, the scenario {found}{ending}",
        description=description + " Only the held-out routes are a test." * bool(ends),
        facts=[plural(len(values), "parameter"), "no standard errors"],
        sections=[
            Section("Observed against predicted", _target_blocks(targets) if len(targets) else []),
            Section("Traffic counts", [_counts_table(counts)]),
            Section(
                "Coefficients" if converged else "Values last tried", [Table(["Parameter", "Value"], values)]
            ),
        ],
    )


def _counts_table(counts: list[dict[str, Any]]) -> Table:
    rows = [
        [label(row["vehicle_class"]), SETS[row["set"]], f"At the {row['when']}", *agreement_cells(row)]
        for row in counts
    ]
    return Table(["Class", "Routes", "", *HEADINGS], rows, text_columns=3)


def _target_blocks(targets: pd.DataFrame) -> list[Figure | Table]:
    amounts = targets.set_index("measure")[["start", "simulated"]].set_axis(
        ["At the start", "At the end"], axis=1
    )
    misses = amounts.sub(targets.target.to_numpy(), axis=0).div(targets.tolerance.to_numpy(), axis=0)
    rows = [
        [
            row.measure,
            *(number(value, 4) for value in (row.target, row.tolerance, row.start, row.simulated)),
            percent(ratio(row.simulated - row.target, row.target)),
            "yes" if row.met else "no",
        ]
        for row in targets.itertuples()
    ]
    chart = charts.series("pairs", misses, "Measure", "Simulated less target, in tolerances")
    return [
        Figure("Distance from each target", [chart], "A target is met between −1 and 1.", wide=True),
        Table(
            ["Measure", "Target", "Tolerance", "At the start", "At the end", "Miss", "Met"], rows, "Targets"
        ),
    ]
