"""`freightsim calibrate`: fit a kernel to a survey, show the result and write it."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    import pandas as pd
    from rich.console import Console

    from calibration import Fit

NOT_CONVERGED = 3


def calibrate(
    spec: Annotated[
        str, typer.Argument(metavar="SPEC", help="A calibration spec (TOML), or a bundled one's name.")
    ],
    out: Annotated[Path, typer.Option(help="The folder for kernel.toml and fit.json.")],
    data: Annotated[
        Path | None, typer.Option(help="Another folder to search for the survey's files.")
    ] = None,
    holdout: Annotated[
        float | None,
        typer.Option(help="Also measure the fit on this share of the rows, held out; such as 0.2."),
    ] = None,
    folds: Annotated[int | None, typer.Option(help="Also cross-validate in so many folds.")] = None,
    seed: Annotated[int, typer.Option(help="Decides which rows are held out.")] = 0,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Write into a folder that is not empty.")
    ] = False,
) -> None:
    """Fit a kernel to a survey. Exits with 3, and writes no kernel, if the fit does not converge."""
    from rich.console import Console

    import calibration
    from sim.folders import claim

    console, errors = (
        Console(markup=False, highlight=False, emoji=False, stderr=flag) for flag in (False, True)
    )
    with errors.status("Fitting"):
        result = calibration.fit(spec, data=data, holdout=holdout, folds=folds, seed=seed)
        claim(out, overwrite)
        result.write(out)
    _show(console, result)
    for text in result.warnings:
        errors.print(f"Warning: {text}", style="yellow", soft_wrap=True)
    if not result.converged:
        for text in result.failures:
            errors.print(f"The fit did not converge. {text}", style="red", soft_wrap=True)
        errors.print(
            f"No kernel was written. {out / 'fit.json'} holds the values last tried.", soft_wrap=True
        )
        raise typer.Exit(NOT_CONVERGED)
    console.print(f"\nWrote {out / 'kernel.toml'} and {out / 'fit.json'}", soft_wrap=True)


def _show(console: "Console", result: "Fit") -> None:
    loglike = (
        "" if result.loglike is None or not result.converged else f", log-likelihood {result.loglike:.3f}"
    )
    headline = f"{result.model}: {result.observations:,} observations{loglike}"
    for line in filter(None, (result.description, headline, *result.notes)):
        console.print(line, soft_wrap=True)
    if result.converged:
        estimates = result.estimates[["estimate", "se", "robust_se", "t", "ci_low", "ci_high"]]
        fixed = {name: f"{name} (fixed)" for name in result.estimates.index[result.estimates["fixed"]]}
        _table(console, "Estimates", estimates.rename(index=fixed))
        criteria = [
            f"{key.upper()} {result.statistics[key]:.1f}"
            for key in ("aic", "bic")
            if key in result.statistics
        ]
        console.print(", ".join(criteria), end="\n" if criteria else "")
        _table(console, "Derived from the estimates", result.derived)
        for outcome, rows in result.measures.groupby("outcome", sort=False):
            by_sample = rows.drop(columns="outcome").dropna(axis=1).set_index("sample").astype(object)
            _table(console, f"Fit: {outcome}", by_sample.T.rename_axis("measure"))
        _table(console, "Shares", result.shares[result.shares["outcome"] != "joint"])
        _table(console, "Elasticities: % change for 1% more", result.elasticities)
        _table(console, "Tests against simpler models", result.tests)
    if not result.comparison.empty:
        _table(console, "Side by side", result.comparison.drop(columns="remark"))
        for row in result.comparison[result.comparison["remark"] != ""].itertuples():
            console.print(f"{row.model}, {row.sample}: {row.remark}", soft_wrap=True)


def _table(console: "Console", title: str, frame: "pd.DataFrame") -> None:
    """Plain text, so that no name or digit is cut off in a narrow terminal or a log."""
    if frame.empty:
        return
    frame = frame.reset_index(drop=frame.index.name is None)
    columns = []
    for name in frame:
        cells = [str(name), *map(_cell, frame[name])]
        justify = str.ljust if isinstance(frame[name].iloc[0], str) else str.rjust
        columns.append([justify(cell, max(map(len, cells))) for cell in cells])
    console.print(f"\n{title}", style="bold")
    for line in zip(*columns, strict=True):
        console.print("  ".join(line).rstrip(), soft_wrap=True)


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return value
    if value != value:
        return "-"
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:.4g}"
