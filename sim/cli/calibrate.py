"""`freightsim calibrate`: fit a kernel to a survey or to targets, show the result and write it."""

from itertools import count
from pathlib import Path
from typing import Annotated, Any

import typer

NOT_CONVERGED = 3


def calibrate(
    spec: Annotated[
        str,
        typer.Argument(
            metavar="SPEC", help="A spec (TOML), a bundled one's name, or a scenario with counts."
        ),
    ],
    out: Annotated[Path, typer.Option(help="The folder for kernel.toml, fit.json and report.html.")],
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
    """Fit a kernel to a survey, or a scenario to targets. Exits with 3 if the fit does not converge."""
    from scenarios import InputError
    from scenarios.parsing.documents import read_toml
    from scenarios.specs.survey import find_spec
    from scenarios.specs.targets import is_scenario
    from sim.report import write_report

    path = find_spec(spec)
    document = read_toml(path)
    model = "targets" if is_scenario(document) else document.get("model")
    if model == "national":
        converged = _national(path, out, overwrite, data=data, holdout=holdout, folds=folds, seed=seed)
    elif model != "targets":
        converged = _to_survey(path, out, overwrite, data=data, holdout=holdout, folds=folds, seed=seed)
    elif holdout is not None or folds is not None or seed:
        raise InputError("--holdout, --folds and --seed split a survey's rows; leave them out for targets")
    else:
        converged = _to_targets(path, out, overwrite, data)
    typer.echo(f"The report is {write_report(out)}", err=not converged)
    if not converged:
        raise typer.Exit(NOT_CONVERGED)


def _zone_pairs(scenario: Any) -> Any:
    """Few specs need it, and the simulation's libraries take longer to import than most fits take."""
    from agents.synthesis.trade.pairs import ZonePairs

    return ZonePairs(scenario)


def _to_survey(spec: Path, out: Path, overwrite: bool, data: Path | None, **split: Any) -> bool:
    from calibration.fitting.estimate import Split
    from calibration.fitting.fit import fit_spec
    from sim.cli.display import terminal
    from sim.cli.fit_display import show_fit
    from sim.folders import claim

    console = terminal()
    errors = terminal(stderr=True)
    with errors.status("Fitting"):
        result = fit_spec(spec, data, None, Split(**split), _zone_pairs)
        claim(out, overwrite)
        result.write(out)
    show_fit(console, result)
    for text in result.warnings:
        errors.print(f"Warning: {text}", style="yellow", soft_wrap=True)
    for text in result.failures:
        errors.print(f"The fit did not converge. {text}", style="red", soft_wrap=True)
    if result.converged:
        typer.echo(f"\nWrote {out / 'kernel.toml'} and {out / 'fit.json'}")
    else:
        typer.echo(f"No kernel was written. {out / 'fit.json'} holds the values last tried.", err=True)
    return result.converged


def _national(spec: Path, out: Path, overwrite: bool, **options: Any) -> bool:
    from sim.cli.display import terminal
    from sim.cli.fit_display import show_frame
    from sim.fitting.national import fit_national
    from sim.folders import FITTED_SCENARIO

    def tell(name: str, fit: Any) -> None:
        verdict = "fitted" if fit.converged else "did not converge. " + " ".join(fit.failures)
        typer.echo(f"{name}: {verdict}", err=True)

    fit = fit_national(spec, out, overwrite=overwrite, on_fit=tell, **options)
    show_frame(terminal(), "Kernels", fit.summary)
    if fit.converged:
        typer.echo(f"\nThe scenario with the fitted kernels is {out / FITTED_SCENARIO}")
    else:
        typer.echo(f"No scenario was written. Each fit's figures are under {out}.", err=True)
    return fit.converged


def _to_targets(spec: Path, out: Path, overwrite: bool, data: Path | None) -> bool:
    from sim.cli.display import show_notes, terminal
    from sim.cli.fit_display import show_target_fit
    from sim.fitting.targets import fit_targets
    from sim.folders import FITTED_SCENARIO

    runs = count(1)

    def tell(met: int, targets: int) -> None:
        typer.echo(f"Simulation {next(runs)}" + f": {met} of {targets} targets met" * (targets > 0), err=True)

    fit = fit_targets(spec, out, data=data, overwrite=overwrite, on_run=tell)
    show_target_fit(terminal(), fit)
    show_notes(fit.notes)
    for name in fit.parameters.parameter[~fit.parameters.effect]:
        typer.echo(f"Warning: {name} changed no figure; give it a wider step, or remove it.", err=True)
    if fit.converged:
        typer.echo(f"\nThe scenario with the fitted values is {out / FITTED_SCENARIO}")
    else:
        fix = "Adjust other parameters, widen the tolerances, or raise max_runs."
        typer.echo(f"The targets were not met in {fit.runs} runs, so no kernel was written. {fix}", err=True)
    return fit.converged
