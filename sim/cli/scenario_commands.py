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
    from sim.memory.estimate import Work, gigabytes
    from sim.memory.limits import shortage

    (loaded,) = load_all([scenario], data, overrides_from(assignments))
    settings = loaded.settings
    sources = loaded.parameters.source.value_counts()
    outside = int(loaded.zones.external.sum())
    zones = f"{len(loaded.zones) - outside:,} zones" + f" and {outside:,} external" * bool(outside)
    households = loaded.zones.quantity(settings.households.households).sum()
    typer.echo(
        f"{loaded.name} is ready to run: {zones}, {households:,.0f} households, "
        f"{len(settings.commodities)} commodities, {len(settings.services)} scheduled services; "
        f"{settings.days} days at sample {settings.sample:g}."
    )
    if (roads := loaded.roads) is not None:
        links = roads.links[roads.is_road]
        typer.echo(
            f"Roads: {links.link_id.nunique():,} links, {links.km.sum():,.0f} km counting each direction."
        )
    typer.echo(
        "Parameters: " + ", ".join(f"{sources.get(s, 0)} {s}" for s in ("published", "fitted", "assumed"))
    )
    typer.echo(f"Memory: about {gigabytes(Work([loaded]).total_bytes())} for each worker.")
    if note := shortage(Work([loaded])):
        typer.echo(f"Note: {note}", err=True)


def new(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write to.")],
    example: Annotated[
        str | None,
        typer.Option("--from", metavar="EXAMPLE", help="A scenario or calibration spec to copy (harbour)."),
    ] = None,
    zones: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Your zones: a table, shapefile, GeoPackage or GeoJSON."),
    ] = None,
    flows: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Your tonnes between those zones.")
    ] = None,
    firms: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Your register: each firm's industry, size and place.")
    ] = None,
    roads: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Your roads: GIS lines, OpenStreetMap or a GMNS folder."),
    ] = None,
    counts: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Your counts of vans and trucks on those roads.")
    ] = None,
    preset: Annotated[
        str | None, typer.Option(metavar="NAME", help="japan-2024, europe-2024 or us-2024.")
    ] = None,
    assignments: Assignments = None,
) -> None:
    """Start a scenario from your own files, or copy an example or a calibration spec."""
    from scenarios import InputError
    from scenarios.presets.copying import copy_bundled

    if zones is not None and example is not None:
        raise InputError("--zones writes a scenario and --from copies one; give one of the two")
    if zones is not None:
        from scenarios.presets.starter import start_study

        given = overrides_from(assignments) | ({"preset": preset} if preset else {})
        _show_start(start_study(folder, zones, flows, given, firms=firms, roads=roads, counts=counts))
        return
    if flows or firms or roads or counts or preset or assignments:
        raise InputError(
            "--flows, --firms, --roads, --counts, --preset and --set need --zones FILE; to try a preset "
            "on an example, use freightsim run harbour --set preset=europe-2024"
        )
    written, command = copy_bundled(example or "harbour", folder)
    for path in written:
        typer.echo(f"Wrote {path}")
    typer.echo(f"Edit them, then: freightsim {command}")


def _show_start(path: Path) -> None:
    typer.echo(f"Wrote {path}. Its comments say what was guessed or assumed:\n")
    typer.echo(path.read_text(encoding="utf-8"))
    check(str(path))
    typer.echo(f"Correct the guesses, then: freightsim run {path} --out {path.parent / 'results'}")


def examples() -> None:
    """List the bundled examples."""
    from scenarios.examples import examples as bundled
    from scenarios.specs.survey import bundled_specs
    from sim.cli.display import show_names

    show_names("Scenarios, for run, compare, sweep, check and new --from", bundled())
    show_names("\nCalibration specs, for calibrate and new --from", bundled_specs())


def overrides_from(assignments: list[str] | None, **flags: int | None) -> dict[str, Any]:
    from scenarios.settings.layers import parse_assignment

    overrides = dict(map(parse_assignment, assignments or []))
    return overrides | {key: value for key, value in flags.items() if value is not None}


def load_all(names: list[str], data: Path | None, overrides: dict[str, Any]) -> list["Scenario"]:
    """Report the problems of all the scenarios at once, or else print their notes."""
    from scenarios import load
    from scenarios.errors import Problems

    problems = Problems()
    loaded = []
    for name in names:
        with problems.catching():
            loaded.append(load(name, data=data, overrides=overrides))
    problems.raise_if_any()
    for note in dict.fromkeys(note for scenario in loaded for note in scenario.notes):
        typer.echo(f"Note: {note}", err=True)
    return loaded
