"""What is driven inside the region's boundary, and the goods that cross it."""

from typing import Any

from scenarios.settings.pollutants import POLLUTANTS
from sim.report.maps.measures import Mapped
from sim.report.page import Section, Table
from sim.report.words import number, percent, ratio, shown, worded
from sim.results.figures.boundary import MOVEMENTS

_GOODS = ("Within the region", "Into it", "Out of it", "Between external zones")


def boundary_section(totals: dict[str, Any]) -> Section:
    """Empty for a run without external zones."""
    if "tonnes_inside" not in totals:
        return Section("Inside the boundary", [])
    driven = []
    goods = []
    for measure in [Mapped.of_trucks(), *map(Mapped.of_pollutant, POLLUTANTS)]:
        if f"{measure.total}_inside" in totals:
            inside = measure.scale * totals[f"{measure.total}_inside"]
            whole = measure.scale * totals[measure.total]
            heading = f"{measure.total_name}, {measure.unit}"
            driven.append([heading, number(inside), number(whole), percent(ratio(inside, whole), 0)])
    for heading, movement in zip(_GOODS, MOVEMENTS, strict=True):
        tonnes = totals[f"tonnes_{movement}"]
        goods.append([heading, number(shown(tonnes, "tonnes")), percent(ratio(tonnes, totals["tonnes"]), 0)])
    return Section(
        "Inside the boundary",
        [
            Table(["", "Trucks inside", "In all", "Share"], driven, "Driving and emissions", wide=False),
            Table(["Goods moved", worded("Tonnes"), "Share"], goods, "Goods ordered", wide=False),
        ],
        "The other figures on this page cover whole journeys, to and from the external zones.",
    )
