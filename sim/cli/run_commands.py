"""The commands that simulate: one scenario, a comparison or a sweep."""

import logging
import re
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from sim.cli.console import cause_of
from sim.cli.scenario_commands import Assignments, Data, ScenarioName, load_all, overrides_from

INTERRUPTED = 130

Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")]
Days = Annotated[int | None, typer.Option(metavar="N", help="Days to simulate.")]
Seed = Annotated[int | None, typer.Option(metavar="N", help="The same seed gives the same tables.")]
Replications = Annotated[
    int | None, typer.Option(metavar="N", help="Runs of each scenario; 5 unless a scenario asks for several.")
]
Workers = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        help="Processes to share the replications among; by default one for each core, if memory allows.",
    ),
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")]
Resume = Annotated[bool, typer.Option("--resume", help="Finish work in --out that was stopped.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace earlier results in --out.")]
Reuse = Annotated[
    list[Path] | None,
    typer.Option(metavar="DIR", help="An earlier --out, whose runs need not be run again. Repeatable."),
]
DrawParameters = Annotated[
    bool, typer.Option("--draw-parameters", help="Include the kernels' survey uncertainty in the intervals.")
]
Measure = Annotated[
    str, typer.Option(metavar="METRIC", help="The headline, such as nox_kg or by_area.centre.nox_kg.")
]
Precision = Annotated[
    float | None,
    typer.Option(
        metavar="P",
        help="Choose days and replications so that the headline's change is known to ±P% of the base. "
        "--replications is then the most allowed, by default 100.",
    ),
]
Minutes = Annotated[
    float | None, typer.Option(metavar="M", help="With --precision, stop after about this long.")
]
Assumptions = Annotated[
    bool,
    typer.Option("--assumptions", help="Rank the assumed parameters by how far they move the headline."),
]
Assume = Annotated[
    list[str] | None,
    typer.Option(
        metavar="KEY=LOW,HIGH", help="A range of your own to rank, with those or alone. Repeatable."
    ),
]


def run(
    scenario: ScenarioName,
    out: Out,
    days: Days = None,
    seed: Seed = None,
    replications: Annotated[int | None, typer.Option(metavar="N", help="Runs to average over.")] = None,
    assignments: Assignments = None,
    data: Data = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    resume: Resume = False,
    overwrite: Overwrite = False,
) -> None:
    """Simulate a scenario and write its results."""
    import sim
    from sim.cli.display import show_notes, show_summary
    from sim.report.doubts import other_notes

    overrides = overrides_from(assignments, days=days, seed=seed, replications=replications)
    with _working(out, workers, scheduler, resume, overwrite) as options:
        (loaded,) = load_all([scenario], data, overrides)
        results = sim.run(loaded, **options)
    show_summary(results.summary)
    show_notes(other_notes(results.summary), shown=loaded.notes)
    _point_to(out)


def compare(
    base: Annotated[str, typer.Argument(metavar="BASE", help="A TOML file, or a bundled example's name.")],
    policies: Annotated[
        list[str], typer.Argument(metavar="POLICY...", help="The scenarios to set against it.")
    ],
    out: Out,
    days: Days = None,
    seed: Seed = None,
    replications: Replications = None,
    measure: Measure = "co2_kg",
    precision: Precision = None,
    minutes: Minutes = None,
    assumptions: Assumptions = False,
    assume: Assume = None,
    assignments: Assignments = None,
    data: Data = None,
    draw_parameters: DrawParameters = False,
    independent: Annotated[
        bool,
        typer.Option("--independent", help="Give each policy its own seed, to see what pairing is worth."),
    ] = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    resume: Resume = False,
    overwrite: Overwrite = False,
    reuse: Reuse = None,
) -> None:
    """Find what policies change, with 95% intervals. --set applies to the base and the policies alike."""
    import sim
    from sim.cli.display import show_notes
    from sim.cli.experiment_display import show_comparison
    from sim.report.doubts import other_notes

    overrides = overrides_from(assignments, days=days, seed=seed, replications=replications)
    with _working(out, workers, scheduler, resume, overwrite) as options:
        loaded = load_all([base, *policies], data, overrides)
        comparison = sim.compare(
            *loaded,
            replications=overrides.get("replications"),
            days=overrides.get("days"),
            measure=measure,
            precision=precision,
            minutes=minutes,
            assumptions=assumptions,
            assume=_ranges(assume or []),
            independent=independent,
            reuse=reuse or (),
            draw_parameters=draw_parameters,
            **options,
        )
    show_comparison(comparison)
    show_notes(other_notes(comparison.summary), shown=loaded[0].notes)
    _point_to(out)


def sweep(
    scenario: ScenarioName,
    vary: Annotated[
        list[str],
        typer.Option(metavar="KEY=A,B,C", help="As in prices.fuel.diesel=80,120,160. Repeat it for a grid."),
    ],
    out: Out,
    days: Days = None,
    seed: Seed = None,
    replications: Replications = None,
    assignments: Assignments = None,
    data: Data = None,
    draw_parameters: DrawParameters = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    resume: Resume = False,
    overwrite: Overwrite = False,
    reuse: Reuse = None,
) -> None:
    """Run a scenario over a range of values, into one tidy table."""
    import sim
    from sim.cli.display import show_notes
    from sim.cli.experiment_display import show_sweep
    from sim.report.doubts import other_notes

    overrides = overrides_from(assignments, days=days, seed=seed, replications=replications)
    with _working(out, workers, scheduler, resume, overwrite) as options:
        swept = sim.sweep(
            scenario,
            _axes(vary),
            data=data,
            overrides=overrides,
            reuse=reuse or (),
            draw_parameters=draw_parameters,
            **options,
        )
    show_sweep(swept)
    show_notes(other_notes(swept.summary))
    _point_to(out)


def _ranges(texts: list[str]) -> dict[str, Any]:
    """Each key's low and high value. `sim.compare` checks that they are a pair of numbers."""
    from scenarios.settings.layers import parse_assignment

    parts = (text.partition("=") for text in texts)
    return {key.strip(): parse_assignment(f"ends=[{ends.strip(' []')}]")[1] for key, _, ends in parts}


def _axes(texts: list[str]) -> dict[str, list[Any]]:
    """Values are read as those of --set. A comma inside brackets or quotes does not part them."""
    from scenarios.errors import Problems
    from scenarios.settings.layers import parse_assignment

    axes = dict[str, list[Any]]()
    problems = Problems()
    for text in texts:
        key, _, listed = (part.strip() for part in text.partition("="))
        values = parse_assignment(f"values=[{listed}]")[1]
        if not isinstance(values, list):  # some are bare words
            values = [parse_assignment(f"value={value}")[1] for value in listed.split(",")]
        if not key or not values or "" in values or re.search(r"(^|,)\s*0\d+\s*(,|$)", listed):
            problems.append(
                f"--vary {text}: write it as dotted.key=a,b,c, with no thousands separators and with quotes "
                "round codes that start with 0; for example prices.fuel.diesel=80,120,160"
            )
        elif key in axes:
            problems.append(f"--vary {text}: {key} is varied twice; list all its values in one --vary")
        axes[key] = values
    problems.raise_if_any()
    return axes


@contextmanager
def _working(
    out: Path, workers: int | None, scheduler: str | None, resume: bool, overwrite: bool
) -> Iterator[dict[str, Any]]:
    """Yield the options that the three commands share, and say how to go on if the work is cut short."""
    from sim.cli.display import day_bar

    go_on = f"Finished days can be read in {out}. To go on, give the same command with --resume"
    go_on += " in place of --overwrite." if overwrite else "."
    how = {"workers": workers, "scheduler": scheduler, "resume": resume, "overwrite": overwrite}
    with _noting_ctrl_c() as was_pressed:
        try:
            with day_bar() as show, _telling_progress():
                yield {"out": out, "on_progress": show, **how}
        except BaseException as error:
            if was_pressed() or isinstance(error, KeyboardInterrupt):
                typer.echo(f"Stopped. {go_on}", err=True)
                raise typer.Exit(INTERRUPTED) from None
            if isinstance(error, MemoryError):
                go_on += " A changed scenario needs --overwrite instead."
            if isinstance(error, OSError | MemoryError):
                typer.echo(f"Stopped: {cause_of(error)}. {go_on}", err=True)
                raise typer.Exit(1) from None
            raise


@contextmanager
def _telling_progress() -> Iterator[None]:
    """Show what an experiment says between its rounds, above the progress bar."""

    class Teller(logging.Handler):
        """Prints each message as a plain line."""

        def emit(self, record: logging.LogRecord) -> None:
            print(record.getMessage(), file=sys.stderr)  # which a running bar has put itself in charge of

    log = logging.getLogger("freightsim.progress")
    teller = Teller()
    log.addHandler(teller)
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(teller)
        log.setLevel(logging.NOTSET)


@contextmanager
def _noting_ctrl_c() -> Iterator[Callable[[], bool]]:
    """Compiled code that is interrupted raises other errors in the place of KeyboardInterrupt."""
    presses = []

    def note(*_: Any) -> None:
        presses.append(True)
        raise KeyboardInterrupt

    is_ours = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if is_ours:
        signal.signal(signal.SIGINT, note)
    try:
        yield lambda: bool(presses)
    finally:
        if is_ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)


def _point_to(out: Path) -> None:
    typer.echo(f"Results are in {out}; open {out / 'report.html'}")
    if (out / "brief.html").exists():
        typer.echo(f"A brief of two pages, to hand on, is {out / 'brief.html'}")
