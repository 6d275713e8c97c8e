"""The commands that read an output folder."""

from pathlib import Path
from typing import Annotated

import typer


def report(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="The --out folder of run, compare, sweep or calibrate.")
    ],
) -> None:
    """Write report.html again, from the folder alone."""
    from sim.report import write_report

    typer.echo(f"Wrote {write_report(folder)}")
