"""The command that writes a scenario's skims."""

from pathlib import Path
from typing import Annotated

import typer

from sim.cli.scenario_commands import Assignments, Data, ScenarioName, load_all, overrides_from


def skims(
    scenario: ScenarioName,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The OMX file to write.")] = Path("skims.omx"),
    assignments: Assignments = None,
    data: Data = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the file if it is there.")] = False,
) -> None:
    """Write distances and times between zones as OMX: with roads, by vehicle type and period."""
    from scenarios import InputError
    from sim.export.skims import write_skims

    if out.is_dir() or (out.exists() and not overwrite):
        raise InputError(f"{out}: is already there; name another file with --out, or add --overwrite")
    (loaded,) = load_all([scenario], data, overrides_from(assignments))
    for path in write_skims(loaded, out):
        typer.echo(f"Wrote {path}")
