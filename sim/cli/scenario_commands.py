"""The commands that start and check a scenario."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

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


def check(scenario: ScenarioName, assignments: Assignments = None, data: Data = None) -> None:
    """Check a scenario and every file it names, without running it."""
    (loaded,) = load_all([scenario], data, overrides_from(assignments))
    settings, sources = loaded.settings, loaded.parameters.source.value_counts()
    outside = int(loaded.zones.external.sum())
    zones = f"{len(loaded.zones) - outside:,} zones" + f" and {outside:,} external" * bool(outside)
    households = loaded.zones.quantity(settings.households.households).sum()
    typer.echo(
        f"{loaded.name} is ready to run: {zones}, {households:,.0f} households, "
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
    from scenarios.specs.survey import bundled_specs
    from sim.cli.display import show_names

    show_names("Scenarios, for run, compare, sweep, check and new --from", bundled())
    show_names("\nCalibration specs, for calibrate", bundled_specs())


def overrides_from(assignments: list[str] | None, **flags: int | None) -> dict[str, Any]:
    from scenarios.settings.layers import parse_assignment

    overrides = dict(map(parse_assignment, assignments or []))
    return overrides | {key: value for key, value in flags.items() if value is not None}


def load_all(names: list[str], data: Path | None, overrides: dict[str, Any]) -> list["Scenario"]:
    """Report the problems of all the scenarios at once, or else print their notes."""
    from scenarios import load
    from scenarios.errors import Problems

    problems, loaded = Problems(), []
    for name in names:
        with problems.catching():
            loaded.append(load(name, data=data, overrides=overrides))
    problems.raise_if_any()
    for note in dict.fromkeys(note for scenario in loaded for note in scenario.notes):
        typer.echo(f"Note: {note}", err=True)
    return loaded
