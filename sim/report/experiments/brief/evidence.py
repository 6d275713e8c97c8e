"""Who pays for a policy, and how well the base matches what was observed, as a brief tells them."""

import re
from collections.abc import Iterator
from typing import Any

import pandas as pd

from scenarios.settings.demand.industries import INDUSTRIES
from sim.report.experiments.brief.answer import size_in_words
from sim.report.experiments.comparison.compared import CHANGE, Compared
from sim.report.experiments.comparison.headlines import verdict
from sim.report.observed import observed_cells
from sim.report.page import Table
from sim.report.words import (
    MISSING,
    clipped,
    is_number,
    label,
    money_name,
    number,
    percent,
    plural,
    signed,
)

_MOST_MATCHES = 6
_LONGEST_NAME = 60
_NOT_FIRMS = {
    "households": "Households, for their parcels",
    "unassigned": "Hauliers",
    "haulier": "Vehicles from outside, and those of ports and other sites",
    "without_work": "Owners of idle vehicles",
}


def who_pays(compared: Compared, policy: str) -> list[str]:
    """Say what the policy costs in all and raises, and which industry it costs most."""
    rows = compared.year(policy)
    period = "a year"
    if rows.empty:
        rows = compared.changes[policy]
        period = f"in {plural(compared.summary['days'], 'day')}"
    sentences = [
        _sum_of_money("Transport costs, with any charges,", rows.loc["cost_to_shippers"], period),
        _sum_of_money(
            "Public income from taxes and charges, less grants,", rows.loc["public_revenue"], period
        ),
    ]
    if "damage_cost" in rows.index:
        sentences.append(_sum_of_money("The harm from emissions, in money,", rows.loc["damage_cost"], period))
    sentences += _hardest_hit(compared, policy)
    return [
        *sentences,
        "Hauliers are taken to pass their costs on. The cost of running a scheme is not counted.",
    ]


def _sum_of_money(subject: str, row: pd.Series, period: str) -> str:
    unit = f"{money_name()} {period}"
    found = verdict(row)
    if found == "no change":
        return f"{subject} would not change."
    if found == "within noise":
        fall = size_in_words(row.ci_low)
        rise = size_in_words(row.ci_high)
        return f"{subject} could fall by {fall} or rise by {rise} {unit}."
    way = "fall" if row.difference < 0 else "rise"
    sentence = f"{subject} would {way} by {size_in_words(row.difference)} {unit}"
    if not is_number(row.ci_low):
        return f"{sentence}, going by one run."
    least, most = map(size_in_words, sorted((row.ci_low, row.ci_high), key=abs))
    return f"{sentence}." if least == most else f"{sentence} ({least} to {most})."


def _payers(compared: Compared, policy: str, grouping: str, metric: str) -> pd.DataFrame:
    """Empty for a folder of an earlier release."""
    columns = ["grouping", "group", "metric", "base", "policy", *CHANGE]
    if not (compared.folder / "payers.csv").exists():
        return pd.DataFrame(columns=columns).set_index("group")
    rows = compared.table("payers", *columns)
    chosen = (rows.scenario == policy) & (rows.grouping == grouping) & (rows.metric == metric)
    return rows[chosen].set_index("group")


def _hardest_hit(compared: Compared, policy: str) -> Iterator[str]:
    """A sector's own name is a key, so only one that states its industry can be named."""
    rows = _payers(compared, policy, "industry", "cost").query("base > 0 and ci_low > 0")
    rise = (rows.difference / rows.base).drop(list(_NOT_FIRMS), errors="ignore")
    if rise.empty:
        return
    sector = compared.resolved[policy].get("sectors", {}).get(rise.idxmax(), {})
    if industry := INDUSTRIES.get(str(sector.get("industry", ""))[:1]):
        yield f"The largest clear rise, of {percent(rise.max())}, is for firms in {industry.name}."


def payers_table(compared: Compared, policy: str) -> Table:
    costs = _payers(compared, policy, "size", "cost").query("base > 0")
    charges = _payers(compared, policy, "size", "charges").difference
    has_charges = charges.sum() > 0 and (charges >= 0).all()
    cells = []
    for row in costs.itertuples():
        change, low, high = (100 * getattr(row, name) / row.base for name in CHANGE)
        cells.append([_NOT_FIRMS.get(row.Index) or _firms_of_size(row.Index), _tenths(change)])
        cells[-1].append(f"{_tenths(low)} to {_tenths(high)}" if is_number(low) else MISSING)
        if has_charges:
            cells[-1].append(percent(charges.get(row.Index, 0) / charges.sum(), 0))
    columns = ["Who", "Change in transport costs", "Range"]
    return Table([*columns, "Share of the new charges"] if has_charges else columns, cells)


def _tenths(in_percent: float) -> str:
    return f"{in_percent:+,.1f}%".replace("-", "−") if round(in_percent, 1) else "0.0%"


def _firms_of_size(size: str) -> str:
    return f"Firms with {size.replace('-', ' to ').replace('+', ' or more')} staff"


def match_table(compared: Compared) -> Table:
    """Set the base beside traffic counts and observed figures, with those that test the model first."""
    summary = compared.results[compared.base].summary
    observed = [row for row in summary.get("observed", ()) if row["simulated"] is not None]
    observed.sort(key=lambda row: row["use"] != "held-out")
    rows = [_counted(name, sets) for name, sets in summary.get("counts", {}).items()]
    rows += map(_observed, observed)
    left_out = len(rows) - _MOST_MATCHES
    return Table(
        ["What", "Observed", "Model", "Difference", "Remark"],
        rows[:_MOST_MATCHES],
        caption=f"The full report has {left_out} more." if left_out > 0 else "",
        remark_columns=1,
    )


def _counted(vehicle_class: str, sets: dict[str, Any]) -> list[str]:
    figures = sets.get("held_out", sets["all"])
    places = plural(figures["stations"], "counting point")
    observed = figures["observed_mean"]
    simulated = figures["simulated_mean"]
    remark = f"One point is typically off by {percent(figures['relative_rmse'], 0)}"
    return [
        f"{clipped(label(vehicle_class), _LONGEST_NAME // 2)}: vehicles a day, mean of {places}",
        number(observed),
        number(simulated),
        f"{signed(round(100 * (simulated / observed - 1)), 1)}%" if observed else MISSING,
        remark + ("; kept out of any tuning" if "held_out" in sets else ""),
    ]


def _observed(row: dict[str, Any]) -> list[str]:
    if row["name"] == row["measure"]:  # it has no name of its own
        row = row | {"name": label(re.sub(r"^totals\.", "", row["name"]).replace(".", ", "))}
    name, *figures, use = observed_cells(row)
    remark = "An independent check" if use == "held-out" else "The model was tuned to this"
    return [clipped(name, _LONGEST_NAME), *figures, remark]
