"""The report of one run."""

from pathlib import Path
from typing import Any

from scenarios.settings.logistics import any_without_shipments
from sim.report.doubts import doubt_lines, doubt_mark, other_notes, plain_doubts
from sim.report.inputs import cautions, facts, inputs_section, policy_rows, source_line
from sim.report.maps.atlas import Atlas
from sim.report.observed import observed_section
from sim.report.page import Page, Section, Table, Tile
from sim.report.run.areas import areas_section
from sim.report.run.boundary import boundary_section
from sim.report.run.charging import charging_section
from sim.report.run.counts import counts_section
from sim.report.run.demand import goods_section, shopping_section
from sim.report.run.emissions import emissions_section, without_nox
from sim.report.run.maps import places_section
from sim.report.run.traffic import traffic_section
from sim.report.run.trucks import trucks_section
from sim.report.words import count, currency, number, percent, plural, ratio, rough, shown, worded
from sim.results.reader import Results, digest_means
from sim.results.region import read_region
from sim.results.stored import read_resolved

_MOST_AREAS_DRAWN = 6


def run_page(folder: Path) -> Page:
    results = Results(folder)
    resolved = read_resolved(folder)
    region = read_region(folder)
    atlas = Atlas(region)
    atlas.mark_areas(dict(list(region.areas.items())[:_MOST_AREAS_DRAWN]))
    summary = results.summary
    totals = results.totals
    histograms = digest_means(results, "histograms", ["measure", "group", "low"], ["count"])
    days = max(len(summary["by_day"]), 1) if not summary["complete"] else summary["days"]
    policies = Table(["Name", "Kind", "Terms"], policy_rows(resolved), text_columns=3)
    return Page(
        kind="Freight simulation",
        title=summary["scenario"],
        lead=f"In {plural(days, 'day')}, {rough(shown(totals['tonnes'], 'tonnes'))} "
        f"{worded('tonnes')} of goods were ordered, "
        f"trucks drove {rough(shown(totals['vehicle_km'], 'km'))} {worded('km')}, "
        f"and freight emitted {rough(totals['co2_kg'] / 1000)} tonnes of CO₂.",
        description=resolved.get("description", ""),
        facts=[plural(len(atlas.names), "zone"), *facts(summary)],
        warnings=cautions(summary),
        doubts=doubt_lines(summary),
        tiles=_headline(summary, _exhausts(results)),
        zones=atlas.shared,
        source=source_line(summary),
        plain_doubts=plain_doubts(summary),
        sections=[
            Section("Policies in force", [policies]),
            areas_section(results),
            boundary_section(totals),
            places_section(results, atlas, days),
            emissions_section(results, resolved),
            traffic_section(results, days),
            trucks_section(results, histograms, atlas),
            charging_section(summary, atlas),
            goods_section(results, resolved, histograms, atlas),
            shopping_section(results, resolved),
            counts_section(folder, summary),
            observed_section(summary),
            inputs_section(folder, resolved, other_notes(summary)),
        ],
    )


def _exhausts(results: Results) -> str:
    """Whose NOx and PM are counted."""
    lacking = len(without_nox(results))
    if not lacking:
        return "from exhausts"
    return "trucks only" if lacking == len(results.emissions("mode")) - 1 else "not all modes have a factor"


def _headline(summary: dict[str, Any], exhausts: str) -> list[Tile]:
    totals = summary["totals"]
    intensity = worded(
        f"{number(ratio(1000 * totals['co2_kg'], shown(totals['tonne_km'], 'tonne-km')))} g per tonne-km"
    )
    has_shifts = any_without_shipments(summary["by_operation"])
    delivered = f"{percent(ratio(totals['tonnes_delivered'], totals['tonnes']), 0)} delivered by the end"
    parcels = f"of which {count(totals['parcels'])} parcels" if totals["parcels"] else "no parcels"
    per_t = ratio(totals["cost"], shown(totals["tonnes"], "tonnes"))
    cost_note = "of all the vehicles" if has_shifts else worded(f"{number(per_t)} per tonne")
    rows = (
        ("co2_kg", "CO₂", number(totals["co2_kg"] / 1000), "t", intensity),
        ("nox_kg", "NOx", number(totals["nox_kg"]), "kg", exhausts),
        ("pm_kg", "PM", number(totals["pm_kg"]), "kg", exhausts),
        (
            "vehicle_km",
            "Truck distance",
            number(shown(totals["vehicle_km"], "km")),
            worded("km"),
            f"in {count(totals['tours'])} tours",
        ),
        ("tonnes", "Goods ordered", number(shown(totals["tonnes"], "tonnes")), worded("tonnes"), delivered),
        ("shipments", "Shipments", count(totals["shipments"]), "", parcels),
        (
            "load_factor",
            "Load factor",
            percent(totals["load_factor"]),
            "",
            worded("tonne-km over capacity tonne-km"),
        ),
        ("empty_share", "Empty running", percent(totals["empty_share"]), "", worded("of the trucks' km")),
        ("cost", "Cost", rough(totals["cost"]), currency(summary), cost_note),
    )
    return [
        Tile(f"totals.{key}", name, value, unit, remark, doubt_mark(summary, key))
        for key, name, value, unit, remark in rows
    ]
