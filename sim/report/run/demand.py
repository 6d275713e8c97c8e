"""What a run's firms and households ordered, and what became of it."""

from typing import Any

import pandas as pd

from scenarios.parsing.values import WEEKDAYS
from scenarios.settings.modes import TRUCK
from sim.report import charts
from sim.report.inputs import plays_on, weekday
from sim.report.maps.atlas import Atlas
from sim.report.page import Figure, Section, Table
from sim.report.run.emissions import by_day, mode_colours
from sim.report.run.histograms import histogram
from sim.report.words import REASONS, count, label, number, percent, ratio, rough, shown, worded
from sim.results.reader import Results, digest_means
from sim.results.stored import add_up, batches

_STATES = {
    "delivered": charts.BLUE,
    "in_transit": charts.SKY,
    "waiting": charts.ORANGE,
    "unserved": "#000000",
}
_OPEN = {
    "waiting": "Still at the shipper, for a cut-off time, a truck or a driver",
    "in_transit": "On a vehicle, at a terminal, or partly delivered",
}


def goods_section(
    results: Results, resolved: dict[str, Any], histograms: pd.DataFrame, atlas: Atlas
) -> Section:
    summary = results.summary
    colours = mode_colours(results)
    days = pd.DataFrame.from_dict(summary["by_day"], orient="index").rename(int)
    fate = days.reindex(columns=[f"tonnes_{state}" for state in _STATES]).set_axis(
        map(label, _STATES), axis=1
    )
    fate_colours = {label(state): colour for state, colour in _STATES.items()}
    fate_chart = charts.series(
        "stacked",
        by_day(shown(fate, "tonnes"), resolved, summary["days"]),
        "Day ordered",
        worded("Tonnes"),
        fate_colours,
    )
    tonnes = pd.Series(
        {label(name): shown(row["tonnes"], "tonnes") for name, row in summary["by_commodity"].items()},
        dtype=float,
    )
    return Section(
        "Goods",
        [
            _modes(results),
            Figure(
                worded("Tonnes by commodity"),
                [charts.bars(tonnes.sort_values(ascending=False), worded("Tonnes"), "Commodity")]
                * bool(len(tonnes)),
            ),
            Figure(
                "Lot sizes",
                histogram(
                    histograms,
                    "weight_kg",
                    (worded("Weight of the shipment, kg"), "Shipments"),
                    label,
                    colours,
                ),
                "Parcels are left out.",
            ),
            Figure(
                "Time to delivery",
                histogram(
                    histograms, "lead_h", ("Hours from ready to delivered", "Shipments"), label, colours
                ),
                "Delivered freight only.",
            ),
            Figure(
                "What had become of each day's orders",
                [fate_chart],
                "The run plays on after its last day, so whatever is still open has waited for weeks."
                if plays_on(summary) and summary["complete"]
                else "When the run stopped. The last day's orders are naturally still under way.",
            ),
            _undelivered(results, atlas),
        ],
    )


def _modes(results: Results) -> Table | None:
    """Net and gross flows differ only where goods change mode."""
    by_mode = {mode: row for mode, row in results.summary["by_mode"].items() if mode != "none"}
    if set(by_mode) <= {TRUCK}:
        return None
    rows = [
        [
            label(mode),
            number(shown(row["tonnes"], "tonnes")),
            percent(row["tonne_share"]),
            number(shown(row["gross_tonnes"], "tonnes")),
            number(shown(row["tonne_km"], "tonne-km")),
            number(ratio(1000 * row["co2_kg"], shown(row["tonne_km"], "tonne-km"))),
        ]
        for mode, row in sorted(by_mode.items(), key=lambda item: -item[1]["tonnes"])
    ]
    return Table(
        [
            "Mode",
            worded("Net tonnes"),
            "Share",
            worded("Gross tonnes"),
            worded("Tonne-km"),
            worded("CO₂, g per tonne-km"),
        ],
        rows,
        "Net and gross flows by mode",
        "A net flow counts each order once, under its main mode. A gross flow counts it again on the "
        "truck to the terminal, and on the truck from the other.",
    )


def _undelivered(results: Results, atlas: Atlas) -> Table:
    rows = digest_means(
        results, "undelivered", ["status", "reason", "destination_zone"], ["shipments", "tonnes"]
    )
    reasons = rows.reason.astype(object).where(rows.status == "unserved", "").fillna("")
    cells = []
    for (status, reason), part in rows.groupby([rows.status, reasons]):
        most = part.groupby("destination_zone").shipments.sum().nlargest(3).index
        why = REASONS.get(reason, label(reason)) if reason else _OPEN.get(status, "")
        cells.append(
            [
                label(status),
                why,
                count(part.shipments.sum()),
                number(shown(part.tonnes.sum(), "tonnes")),
                ", ".join(atlas.names[most]),
            ]
        )
    return Table(
        ["State", "Why", "Shipments", worded("Tonnes"), "Most often bound for"],
        cells or [["Delivered", "Every shipment was delivered", "", "", ""]],
        "Waiting and unserved demand",
        "When the run ended, parcels included. A shipment counts whole, even if part of it has arrived.",
        text_columns=2,
        remark_columns=1,
    )


def shopping_section(results: Results, resolved: dict[str, Any]) -> Section:
    measures = ["adults", "store_visits", "online_orders", "car_km"]
    days = add_up(batches(results.folder / "shopping", ["day", *measures]), ["day"], measures)
    if days.empty:
        return Section("Shopping", [])
    holidays = resolved["calendar"]["holidays"]
    kind = days.day.map(lambda day: "holiday" if day in holidays else weekday(resolved, day))
    sums = days.groupby(kind)[measures].sum().reindex([*WEEKDAYS, "holiday"]).dropna()
    rates = sums.div(sums.adults, axis=0).rename(
        lambda name: name.title()[: None if name == "holiday" else 3]
    )
    trips = 100 * rates[["store_visits", "online_orders"]].rename(columns=label)
    driven = shown(rates[["car_km"]], "km").set_axis([worded("Car-km")], axis=1)
    totals = results.totals
    return Section(
        "Shopping",
        [
            Figure(
                "In stores and online",
                [charts.series("grouped", trips, "Day of the week", "For each 100 adults")],
            ),
            Figure(
                "Driving to the shops",
                [charts.series("grouped", driven, "Day of the week", worded("Car-km for each adult"))],
            ),
        ],
        f"Households made {rough(totals['store_visits'])} store visits. "
        f"Their cars drove {rough(shown(totals['car_km'], 'km'))} {worded('km')} "
        f"and emitted {number(totals['car_co2_kg'] / 1000)} t of CO₂, which is not in the freight figures.",
    )
