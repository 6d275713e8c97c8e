"""The `freightsim` command. Commands import what they need when called, so that `--help` is quick."""

import atexit
import gc
import os
import sys
from typing import Annotated

import typer

from sim.cli import folder_commands, run_commands, scenario_commands
from sim.cli.calibrate import calibrate
from sim.cli.console import cause_of, escape_unwritable_text, with_user_paths
from sim.cli.skims import skims

_OBJECTS_BETWEEN_SEARCHES = 2_000_000

# Plain help, since loading Rich to draw it would double the time it takes.
app = typer.Typer(
    no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
)
for command in (
    run_commands.run,
    run_commands.compare,
    run_commands.sweep,
    scenario_commands.check,
    calibrate,
    folder_commands.report,
    folder_commands.export,
    skims,
    scenario_commands.new,
    scenario_commands.examples,
):
    app.command()(with_user_paths(command))


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"freightsim {version('freightsim')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Simulate freight day by day: shipments, tours, fleets and emissions.

    To begin: freightsim run harbour --out results
    """


def _spare_the_collector() -> None:
    """Search less often for circles of garbage, and not at all at the end. That saves a second a run."""
    gc.set_threshold(_OBJECTS_BETWEEN_SEARCHES)
    atexit.register(gc.freeze)


def _let_idle_threads_sleep() -> None:
    """Ask OpenBLAS, before it is loaded, not to keep other cores spinning after each product of matrices."""
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")  # the least: 2 ** 4 cycles


def main() -> None:
    """Exit status: 0 done, 1 a disk or a worker failed, 2 bad input, 3 a fit did not converge, 130 Ctrl-C."""
    escape_unwritable_text()
    _spare_the_collector()
    _let_idle_threads_sleep()
    try:
        app()
    except (OSError, MemoryError) as error:
        typer.echo(f"Stopped: {cause_of(error)}. Whatever was already written can still be read.", err=True)
        sys.exit(1)
    except ValueError as error:
        from scenarios import InputError

        if not isinstance(error, InputError):
            raise
        count = len(error.problems)
        typer.echo(f"The input has {count} problem{'s' * (count > 1)}:", err=True)
        for problem in error.problems:
            typer.echo(f"  - {problem}", err=True)
        sys.exit(2)
