"""The commands that start, check and run a scenario."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from scenarios import Scenario

ScenarioName = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A TOML file, or a bundled example's name.")
]
Data = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Where to find files not beside the scenario.")
]
Assignments = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Change one value, as in prices.fuel.diesel=90. Repeatable."
    ),
]


def run(
    scenario: ScenarioName,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")],
    days: Annotated[int | None, typer.Option(metavar="N", help="Days to simulate.")] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="The same seed gives the same tables.")
    ] = None,
    replications: Annotated[int | None, typer.Option(metavar="N", help="Runs to average over.")] = None,
    assignments: Assignments = None,
    data: Data = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an earlier run in --out.")] = False,
) -> None:
    """Simulate a scenario and write its results."""
    from sim.cli.display import day_bar, show_summary
    from sim.runner import run as simulate

    loaded = _load(scenario, data, assignments, days=days, seed=seed, replications=replications)
    try:
        with day_bar(loaded.settings) as advance:
            results = simulate(loaded, out, overwrite=overwrite, on_day=advance)
    except KeyboardInterrupt:
        typer.echo(f"Stopped. Any days that were finished can be read in {out}.", err=True)
        raise typer.Exit(130) from None
    show_summary(results.summary)
    typer.echo(f"Results are in {out}")


def check(scenario: ScenarioName, assignments: Assignments = None, data: Data = None) -> None:
    """Check a scenario and every file it names, without running it."""
    loaded = _load(scenario, data, assignments)
    settings, sources = loaded.settings, loaded.parameters.source.value_counts()
    households = loaded.zones.quantity(settings.households.households).sum()
    typer.echo(
        f"{loaded.name} is ready to run: {len(loaded.zones):,} zones, {households:,.0f} households, "
        f"{len(settings.commodities)} commodities, {len(settings.services)} scheduled services; "
        f"{settings.days} days at sample {settings.sample:g}."
    )
    typer.echo(
        "Parameters: " + ", ".join(f"{sources.get(s, 0)} {s}" for s in ("published", "fitted", "assumed"))
    )


def new(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write to.")],
    example: Annotated[
        str, typer.Option("--from", metavar="EXAMPLE", help="The example to start from.")
    ] = "harbour",
) -> None:
    """Start a scenario of your own, as a copy of an example."""
    from scenarios.examples import copy_example

    for path in copy_example(example, folder):
        typer.echo(f"Wrote {path}")
    typer.echo(f"Edit them, then: freightsim check {folder / 'scenario.toml'}")


def examples() -> None:
    """List the bundled examples."""
    from scenarios.examples import examples as bundled
    from scenarios.spec import bundled_specs
    from sim.cli.display import show_names

    show_names("Scenarios, for run, check and new --from", bundled())
    show_names("\nCalibration specs, for calibrate", bundled_specs())


def _load(scenario: str, data: Path | None, assignments: list[str] | None, **flags: int | None) -> "Scenario":
    from scenarios import load
    from scenarios.layers import parse_assignment

    overrides = dict(map(parse_assignment, assignments or []))
    overrides |= {key: value for key, value in flags.items() if value is not None}
    loaded = load(scenario, data=data, overrides=overrides)
    for note in loaded.notes:
        typer.echo(f"Note: {note}", err=True)
    return loaded
