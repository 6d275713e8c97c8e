"""A comparison's headline effects, for a year."""

from sim.report.experiments.metrics import about
from sim.report.experiments.study import Study, without_dust
from sim.report.page import Section, Table
from sim.report.words import is_number, rough, short, signed_rough
from sim.results.stored import read_resolved

_CHANGE = ["difference", "ci_low", "ci_high"]


def year_section(study: Study) -> Section:
    if not (study.folder / "year.csv").exists():  # a folder of release 0.1
        return Section("In a year", [])
    rows = study.table("year", "metric", "base", "policy", *_CHANGE)
    rows = without_dust(rows, rows.base, _CHANGE)
    cells = []
    for row in rows[(rows.base != 0) | (rows.policy != 0)].itertuples():
        own = about(row.metric)
        change, low, high = (signed_rough(own.scale * getattr(row, name)) for name in _CHANGE)
        name = f"{own.heading} {study.doubt(row.metric, row.scenario)}".rstrip()
        interval = f"{low} to {high}" if is_number(row.ci_low) else "no interval"
        cells.append([row.scenario, name, rough(own.scale * row.base), change, interval])
    working_days = read_resolved(study.runs[study.base])["prices"]["working_days"]
    caption = (
        f"The days simulated, scaled to {short(working_days)} working days; a quieter day "
        "counts as part of one. Parcels and the cost of owning trucks go by 365 days. Seasons are left out."
    )
    columns = ["Policy", "Figure", "Base", "Difference", "95% interval"]
    table = Table(columns, cells, "Headline effects for a year", caption, text_columns=2)
    return Section("In a year", [table.without_repeated("Policy")])
