"""The report of a calibration to aggregate targets."""

from typing import Any

import pandas as pd

from sim.report import charts
from sim.report.page import Figure, Page, Section, Table
from sim.report.words import number, percent, plural, ratio


def targets_page(fit: dict[str, Any]) -> Page:
    targets, converged = pd.DataFrame(fit["targets"]), fit["converged"]
    met = f"{targets.met.sum()} of {plural(len(targets), 'target')}"
    ending = "." if converged else ", so the fit did not converge and no kernel was written."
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
    values = [[name, number(value, 4)] for name, value in fit["estimates"].items()]
    return Page(
        kind="Calibration",
        title="Fit to aggregate targets",
        lead=f"After {plural(fit['runs'], 'simulation')}, the scenario meets {met}{ending}",
        description="In-sample: the figures were made to meet the targets, which does not validate them.",
        facts=[plural(len(values), "parameter"), "no standard errors"],
        sections=[
            Section(
                "Observed against predicted",
                [
                    Figure(
                        "Distance from each target", [chart], "A target is met between −1 and 1.", wide=True
                    ),
                    Table(
                        ["Measure", "Target", "Tolerance", "At the start", "At the end", "Miss", "Met"],
                        rows,
                        "Targets",
                    ),
                ],
            ),
            Section(
                "Coefficients" if converged else "Values last tried", [Table(["Parameter", "Value"], values)]
            ),
        ],
    )
