"""Why a policy changed CO₂, at what cost, and who switched."""

import pandas as pd

from sim.report import charts
from sim.report.experiments.study import Study, members, without_dust
from sim.report.page import Figure, Section, Table
from sim.report.words import is_number, label, number, shown, worded
from sim.results.figures.switches import ABSENT

_INTERVAL = ["ci_low", "ci_high"]
_EFFECTS = {
    "activity": "Tonne-km carried",
    "mode": "Shift between modes",
    "load_factor": "Load factor",
    "vehicle_technology": "Vehicles and speeds",
}
_PAYERS = {"shippers": "Shippers", "public": "The public purse", "society": "Both together"}
_MOST_SWITCHES = 7


def causes_section(study: Study, base_co2_kg: float) -> Section:
    split = study.table("co2_split", "effect", "co2_kg", *_INTERVAL)
    split = without_dust(split, pd.Series(base_co2_kg, split.index), ["co2_kg", *_INTERVAL])
    effects = {
        name: rows.set_index("effect")[["co2_kg", *_INTERVAL]].rename(_EFFECTS).rename(worded) / 1000
        for name, rows in split.groupby("scenario", sort=False)
    }
    caption = "The four add up to the whole change. Vehicles and speeds is the CO₂ for the capacity driven."
    chart = charts.intervals(effects, "Change in CO₂, t", "Cause")
    costs = _abatement(study)
    return Section("Why CO₂ changed", [Figure("The change, by cause", chart, caption, not costs.rows), costs])


def _abatement(study: Study) -> Table:
    """Only where the fall is clear: a cost divided by what may be nothing is no figure to hand on."""
    rows = study.table("abatement", "payer", "cost_per_t", *_INTERVAL)
    several = len(study.others) > 1
    cells = [
        [
            *[name] * several,
            _PAYERS.get(payer, label(payer)),
            number(cost),
            f"{number(low)} to {number(high)}",
        ]
        for name, payer, cost, low, high in rows.itertuples(index=False)
        if is_number(low)
    ]
    return Table(
        [*["Policy"] * several, "Who pays", f"{study.currency} for each tonne", "95% interval"],
        cells,
        "Cost of the CO₂ avoided",
        "A negative cost is a gain." + " Given only where CO₂ clearly falls." * several,
        text_columns=1 + several,
        wide=False,
    )


def switches_section(study: Study, comparison: pd.DataFrame) -> Section:
    switches = study.table("switches", "choice", "from", "to", "shipments")
    switches = switches[(switches["from"] != ABSENT) & (switches["to"] != ABSENT)]
    several = len(study.others) > 1

    def change(title: str, pattern: str, scale: float, axis: str, heading: str) -> Figure:
        names = members(comparison.metric, pattern).map(label)
        rows = comparison.loc[names.index].set_index(names.to_numpy())
        frames = {
            name: scale * rows.loc[rows.scenario == name, ["difference", *_INTERVAL]] for name in study.others
        }
        return Figure(title, charts.intervals(frames, axis, heading) if rows.difference.any() else [])

    return Section(
        "Who switched",
        [
            _moves("Between truck operations", switches[switches.choice == "operation"], several),
            change("Share of each operation", "by_operation.*.share", 100, "Change, % points", "Operation"),
            _moves("Between modes", switches[switches.choice == "mode"], several),
            change(
                worded("Share of tonnes by mode"), "by_mode.*.tonne_share", 100, "Change, % points", "Mode"
            ),
            change("Trucks owned", "vehicles_owned.*", 1, "Change in vehicles", "Vehicle type"),
            change(
                "Distance by vehicle type",
                "by_vehicle_type.*.vehicle_km",
                shown(1, "km"),
                worded("Change, km"),
                "Vehicle type",
            ),
        ],
        "Each order is followed from the base to the policy. Parcels are left out, and so are orders that "
        "only one of the two placed.",
    )


def _choice(name: str) -> str:
    return "Ship or train" if name == "drayage" else label(name)


def _moves(title: str, switches: pd.DataFrame, several: bool) -> Figure:
    views = []
    for name, rows in switches.groupby("scenario", sort=False):
        names = rows["from"].map(_choice) + " → " + rows["to"].map(_choice)
        counts = rows.shipments.set_axis(names).sort_values(ascending=False, kind="stable")
        views.append(charts.named(name, charts.bars(counts, "Shipments", "Switch", most=_MOST_SWITCHES)))
    return Figure(f"{title}: {views[0].name}" if several and len(views) == 1 else title, views)
