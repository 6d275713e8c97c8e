"""The report of a calibration, to a survey or to aggregate targets."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from calibration.fitting.result import FORMAT_VERSION
from sim.report import charts
from sim.report.fit.figures import amount_figures, profile_figure, share_figures, trip_length_figures
from sim.report.fit.targets import targets_page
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
_WORDS = {
    "rho_squared": "ρ², against equal shares",
    "rho_squared_constants": "ρ², against constants only",
    "hit_rate_constants": "Hit rate of constants only",
    "loglike_per_row": "Log-likelihood a row",
    "loglike": "Log-likelihood",
    "r2": "R²",
    "lambda": "λ",
    "common_part": "Share of flows in common",
    "rmse": "RMSE",
    "aic": "AIC",
    "bic": "BIC",
    "se": "Standard error",
    "robust_se": "Robust error",
    "ci_low": "95% from",
    "ci_high": "95% to",
    "p_value": "p",
    "df": "Degrees of freedom",
    "robust_wald": "Robust Wald",
    "robust_p_value": "Robust p",
    "lot_r2": "R² of the lot",
    "log_lot_r2": "R² of its logarithm",
}


def fit_page(folder: Path) -> Page:
    fit = read_json(folder / FIT, FORMAT_VERSION)
    return targets_page(fit) if fit["model"] == "targets" else _survey_page(fit)


def _survey_page(fit: dict[str, Any]) -> Page:
    model, converged = _MODELS.get(fit["model"], label(fit["model"])), fit["converged"]
    split, statistics = fit.get("validation") or {}, fit.get("statistics", {})
    held_out = (
        f"cross-validated in {split['folds']} folds"
        if split.get("folds")
        else f"{percent(split['holdout'], 0)} of the rows held out"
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
            tiles.append(Tile(f"statistics.{key}", _word(key), text(statistics[key]), remark="in-sample"))
    return Page(
        kind="Calibration",
        title=model,
        lead=_verdict(fit),
        description=fit.get("description") or "",
        facts=[plural(len(fit["estimates"]), "parameter"), held_out],
        warnings=[*fit["failures"], *fit["warnings"]],
        tiles=tiles[:4],
        sections=[
            Section("Coefficients" if converged else "Values last tried", _coefficients(fit)),
            Section("Observed against predicted", _predictions(fit) if converged else []),
            Section(
                "Further results",
                [
                    _records("Totals by commodity", _control_totals(fit)),
                    _records("Derived from the estimates", fit.get("derived")),
                    _records("Tests against simpler models", fit.get("tests")),
                    _records(
                        "Elasticities", fit.get("elasticities"), "The % change in each total for 1% more."
                    ),
                    _records("Other forms of the model, side by side", fit.get("comparison")),
                    replace(_records("Flows within each zone", fit.get("intrazonal")), folded=True),
                    Table(["Note"], [[note] for note in fit["notes"]], "How the survey was read"),
                ],
            ),
        ],
    )


def _verdict(fit: dict[str, Any]) -> str:
    if not fit["converged"]:
        return "The fit did not converge, so no kernel was written. The values below are not estimates."
    bounds = [(fit["ci_low"][name], fit["ci_high"][name]) for name in fit["estimates"]]
    clear = [low > 0 or high < 0 for low, high in bounds if is_number(low) and is_number(high)]
    text = f"The fit to {plural(fit['observations'], 'observation')} converged"
    if len(clear) < 2:
        return f"{text}."
    some = "all" if all(clear) else f"{sum(clear)} of"
    return f"{text}, and {some} {len(clear)} estimates differ from 0 with 95% confidence."


def _coefficients(fit: dict[str, Any]) -> list[Figure | Table | None]:
    if not fit["converged"]:
        return [Table(["Parameter", "Value"], [[name, number(v, 4)] for name, v in fit["estimates"].items()])]
    keys = ("estimates", "se", "robust_se", "ci_low", "ci_high")
    frame = pd.DataFrame({key: fit[key] for key in keys}, dtype=float)
    frame.insert(3, "t", frame.estimates / frame.robust_se.where(frame.robust_se > 0))
    rows = [[name, *(number(v, 4) for v in values)] for name, *values in frame.itertuples()]
    caption = (
        "t and the interval use the robust error. A dash marks a parameter that is held or has no error."
    )
    table = Table(
        ["Parameter", "Estimate", *map(_word, keys[1:3]), "t", *map(_word, keys[3:])],
        rows,
        "Estimates",
        caption,
    )
    strength = frame.t.dropna()
    chart = (
        [charts.bars(strength, "t: the estimate over its robust error", "Parameter", most=40)]
        if len(strength) > 1
        else []
    )
    profile, caption = profile_figure(fit), "Beyond ±1.96, a coefficient differs from 0 at 95%."
    return [table, Figure("How firmly each is known", chart, caption, wide=not profile), profile]


def _predictions(fit: dict[str, Any]) -> list[Figure | Table]:
    blocks: list[Figure | Table] = [*share_figures(fit), *amount_figures(fit), *trip_length_figures(fit)]
    measures = pd.DataFrame(fit.get("measures") or [])
    for outcome, rows in measures.groupby("outcome", sort=False) if len(measures) else ():
        by_sample = (
            rows.drop(columns="outcome").set_index("sample").dropna(axis=1, how="all").astype(object).T
        )
        cells = [[_word(name), *map(_cell, values)] for name, *values in by_sample.itertuples()]
        blocks.append(Table(["Measure", *map(label, by_sample)], cells, f"Fit: {outcome}", wide=False))
    kernels = [
        row | {"kernel": label(row["kernel"]), "measure": _word(row["measure"])}
        for row in fit.get("kernels", [])
    ]
    return [*blocks, _records("Fit of each kernel", kernels)]


def _control_totals(fit: dict[str, Any]) -> list[dict[str, Any]]:
    return [{"commodity": label(name), **terms} for name, terms in fit.get("control_totals", {}).items()]


def _records(title: str, records: list[dict[str, Any]] | None, caption: str = "") -> Table:
    frame = pd.DataFrame(records or []).replace("", None).dropna(axis=1, how="all").astype(object)
    texts = [name for name in frame if name != "remark" and any(isinstance(v, str) for v in frame[name])]
    remarks = ["remark"] * ("remark" in frame)
    frame = frame[[*texts, *(name for name in frame if name not in texts + remarks), *remarks]]
    frame[remarks] = frame[remarks].fillna("")
    rows = [[_cell(value) for value in row] for row in frame.itertuples(index=False)]
    return Table([_word(name) for name in frame], rows, title, caption, len(texts), len(remarks))


def _word(key: str) -> str:
    return _WORDS.get(key, label(key))


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return value if isinstance(value, str) else f"{value:,}" if isinstance(value, int) else number(value, 4)
