"""The report of a calibration, to a survey or to aggregate targets."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from calibration.fitting.result import FORMAT_VERSION
from sim.report.fit.coefficients import coefficient_blocks, tested_against
from sim.report.fit.figures import amount_figures, share_figures, trip_length_figures
from sim.report.fit.targets import targets_page
from sim.report.fit.tastes import derived_caption, taste_facts, taste_section, taste_title
from sim.report.fit.words import cell, records, word
from sim.report.page import Figure, Page, Section, Table, Tile
from sim.report.words import is_number, label, number, percent, plural
from sim.results.stored import read_json

FIT = "fit.json"
_MODELS = {
    "box_cox": "Box-Cox regression",
    "gravity": "Gravity model",
    "national": "National demand model",
    "count": "Count model",
}


def fit_page(folder: Path) -> Page:
    fit = read_json(folder / FIT, FORMAT_VERSION)
    return targets_page(fit) if fit["model"] == "targets" else _survey_page(fit)


def _survey_page(fit: dict[str, Any]) -> Page:
    model = _MODELS.get(fit["model"], label(fit["model"]))
    converged = fit["converged"]
    split = fit.get("validation") or {}
    statistics = fit.get("statistics", {})
    units = "choosers" if (fit.get("tastes") or {}).get("panel") else "rows"
    held_out = (
        f"cross-validated in {split['folds']} folds"
        if split.get("folds")
        else f"{percent(split['holdout'], 0)} of the {units} held out"
        if split.get("holdout")
        else "no rows held out"
    )
    tiles = [Tile("observations", "Observations", f"{fit['observations']:,}")]
    if converged and is_number(fit.get("loglike")):
        tiles.append(Tile("loglike", "Log-likelihood", number(fit["loglike"], 6)))
    for key, text in (
        ("rho_squared_constants", number),
        ("hit_rate", percent),
        ("r2", number),
        ("correlation", number),
        ("aic", number),
    ):
        if converged and is_number(statistics.get(key)):
            tiles.append(Tile(f"statistics.{key}", word(key), text(statistics[key]), remark="in-sample"))
    return Page(
        kind="Calibration",
        title=taste_title(fit) or model,
        lead=_verdict(fit),
        description=fit.get("description") or "",
        facts=[plural(len(fit["estimates"]), "parameter"), *taste_facts(fit), held_out],
        warnings=[*fit["failures"], *fit["warnings"]],
        tiles=tiles[:4],
        source=f"Fitted to {plural(fit['observations'], 'observation')}; {held_out}.",
        sections=[
            Section("Coefficients" if converged else "Values last tried", coefficient_blocks(fit)),
            taste_section(fit),
            Section("Observed against predicted", _predictions(fit) if converged else []),
            Section(
                "Further results",
                [
                    records("Totals by commodity", _control_totals(fit)),
                    records("Derived from the estimates", fit.get("derived"), derived_caption(fit)),
                    records("Tests against simpler models", fit.get("tests")),
                    records(
                        "Elasticities", fit.get("elasticities"), "The % change in each total for 1% more."
                    ),
                    records("Other forms of the model, side by side", fit.get("comparison")),
                    replace(records("Flows within each zone", fit.get("intrazonal")), folded=True),
                    Table(["Note"], [[note] for note in fit["notes"]], "How the survey was read"),
                ],
            ),
        ],
    )


def _verdict(fit: dict[str, Any]) -> str:
    if not fit["converged"]:
        return "The fit did not converge, so no kernel was written. The values below are not estimates."
    clear = []
    for name, no_effect in tested_against(fit).items():
        low = fit["ci_low"][name]
        high = fit["ci_high"][name]
        if is_number(low) and is_number(high):
            clear.append(not low <= no_effect <= high)
    text = f"The fit to {plural(fit['observations'], 'observation')} converged"
    if len(clear) < 2:
        return f"{text}."
    some = "all" if all(clear) else f"{sum(clear)} of"
    against = "0, or for a nest from 1," if any(tested_against(fit).values()) else "0"
    return f"{text}, and {some} {len(clear)} estimates differ from {against} with 95% confidence."


def _predictions(fit: dict[str, Any]) -> list[Figure | Table]:
    blocks: list[Figure | Table] = [*share_figures(fit), *amount_figures(fit), *trip_length_figures(fit)]
    measures = pd.DataFrame(fit.get("measures") or [])
    for outcome, rows in measures.groupby("outcome", sort=False) if len(measures) else ():
        by_sample = (
            rows.drop(columns="outcome").set_index("sample").dropna(axis=1, how="all").astype(object).T
        )
        cells = [[word(name), *map(cell, values)] for name, *values in by_sample.itertuples()]
        blocks.append(Table(["Measure", *map(label, by_sample)], cells, f"Fit: {outcome}", wide=False))
    kernels = [
        row | {"kernel": label(row["kernel"]), "measure": word(row["measure"])}
        for row in fit.get("kernels", [])
    ]
    return [*blocks, records("Fit of each kernel", kernels)]


def _control_totals(fit: dict[str, Any]) -> list[dict[str, Any]]:
    return [{"commodity": label(name), **terms} for name, terms in fit.get("control_totals", {}).items()]
