"""A run's emissions, by time and by what emitted them."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from scenarios.settings.modes import TRUCK
from sim.report import charts
from sim.report.inputs import plays_on, weekday
from sim.report.maps.measures import Mapped
from sim.report.page import Figure, Section, Table, View
from sim.report.words import label, money_name, number, percent, shown, worded
from sim.results.changes import pollutants_in
from sim.results.reader import Results

_NAMED_DAYS = 7


def mode_colours(results: Results) -> dict[str, str]:
    modes = [TRUCK, *sorted(set(results.summary["by_mode"]) - {"none"})]
    return charts.palette(map(label, modes)) | {label("none"): charts.GREY}


def by_day(frame: pd.DataFrame, resolved: dict[str, Any], days: int) -> pd.DataFrame:
    """Every day of the run, with its weekday if there is room for that."""
    frame = frame.reindex(range(1, days + 1), fill_value=0.0)
    return frame if days > _NAMED_DAYS else frame.rename(lambda d: f"{weekday(resolved, d)[:3].title()} {d}")


def emissions_section(results: Results, resolved: dict[str, Any]) -> Section:
    cube = results.emissions(["day", "hour", "mode", "operation", "vehicle_type", "commodity"])
    if cube.empty:
        return Section("Emissions", [])
    totals = results.totals
    days = results.summary["days"]
    colours = mode_colours(results)
    trucks = cube[cube["mode"] == TRUCK]
    measures = [Mapped.of_pollutant(one) for one in pollutants_in(results)]
    several_modes = len(trucks) < len(cube)

    def each(draw: Callable[[str, float, str], View]) -> list[View]:
        return [charts.named(m.name, draw(m.total, 1 / m.scale, f"{m.name}, {m.unit}")) for m in measures]

    def by_mode(key: str, column: str) -> pd.DataFrame:
        frame = cube.groupby([key, "mode"])[column].sum().unstack(fill_value=0.0).rename(columns=label)
        return frame[[mode for mode in colours if mode in frame]]

    def daily(column: str, kg: float, axis: str) -> View:
        return charts.series(
            "stacked", by_day(by_mode("day", column), resolved, days) / kg, "Day", axis, colours
        )

    def hourly(column: str, kg: float, axis: str) -> View:
        frame = by_mode("hour", column).reindex(range(24), fill_value=0.0) / kg
        return charts.series("stacked", frame, "Hour of the day", f"{axis} over all days", colours)

    def ranked(title: str, rows: pd.DataFrame, key: str, caption: str = "") -> Figure:
        sums = (
            rows.groupby(key)[[m.total for m in measures]]
            .sum()
            .sort_values("co2_kg", ascending=False)
            .rename(label)
        )
        views = (
            each(lambda column, kg, axis: charts.bars(sums[column] / kg, axis, label(key)))
            if len(sums)
            else []
        )
        return Figure(title, views, caption)

    counted = "A tour counts on the day it started"
    if plays_on(results.summary):
        counted = "Emissions count on the day the goods were ordered, whenever they were carried"
    methods = [
        ["Speed curves, leg by leg", number(totals["road_co2_speed_curves_kg"] / 1000)],
        ["Improved ton-km method, tour by tour", number(totals["road_co2_ton_km_kg"] / 1000)],
    ]
    used = "the ton-km method" if resolved["emissions"]["method"] == "ton_km" else "speed curves"
    energy = f"Trucks used {number(shown(totals['fuel_l'], 'litres'))} {worded('litres')} of fuel"
    energy += f" and {number(totals['electricity_kwh'])} kWh." if totals["electricity_kwh"] else "."
    return Section(
        "Emissions",
        [
            Figure("By day", each(daily), f"{counted}."),
            Figure("By hour", each(hourly), "A leg is spread evenly from its departure to its arrival."),
            ranked("By truck operation", trucks, "operation"),
            ranked("By commodity", cube, "commodity", worded("A tour's emissions are shared by tonne-km.")),
            ranked("By vehicle type", trucks, "vehicle_type"),
            ranked("By mode", cube, "mode", _services_caption(results)) if several_modes else None,
            _totals(totals, measures),
            Table(
                ["Method", "CO₂, t"],
                methods,
                "Trucks' CO₂ by two methods",
                f"This report uses {used}. {energy}",
                wide=not several_modes,
            ),
        ],
        _finding(cube) + "Every leg counts, the empty ones too.",
    )


def _totals(totals: dict[str, float], measures: list[Mapped]) -> Table:
    cells = [[f"{m.name}, {m.unit}", number(m.scale * totals[m.total])] for m in measures]
    if "damage_cost" in totals:
        cells.append([f"Damage from them, {money_name()}", number(totals["damage_cost"])])
    return Table(["Pollutant", "Over the run"], cells, "Every pollutant", wide=False)


def without_nox(results: Results) -> list[str]:
    """The ships and trains that ran, but for which the scenario gives no factor."""
    rows = results.emissions("mode")
    return [label(mode) for mode in rows["mode"][(rows.nox_kg == 0) & (rows["mode"] != TRUCK)]]


def _services_caption(results: Results) -> str:
    lacking = ", ".join(without_nox(results))
    text = "Ships and trains are charged for the simulated cargo only."
    return text + f" The scenario gives no NOx factor for: {lacking}." * bool(lacking)


def _finding(cube: pd.DataFrame) -> str:
    if not (whole := cube.co2_kg.sum()):
        return ""
    goods, hours = (cube.groupby(key).co2_kg.sum() for key in ("commodity", "hour"))
    goods = goods.drop("none", errors="ignore")  # vehicles that carry no shipments
    heaviest = f"The heaviest hour starts at {hours.idxmax()}:00. "
    if goods.empty:
        return heaviest
    share = percent(goods.max() / whole, 0)
    return f"The commodity with the most CO₂ is {label(goods.idxmax()).lower()}, at {share}. {heaviest}"
