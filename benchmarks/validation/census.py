"""The public data's observed figures, as a table that a scenario can name; and tables in Markdown."""

from pathlib import Path

import pandas as pd

import sim

COMMODITIES = (
    "farm_and_sea",
    "forest",
    "minerals",
    "metal_and_machinery",
    "chemicals",
    "light_industry",
    "miscellaneous",
)
# By population and metric in observed.csv: the measure, and its name.
FITTED = {
    **{
        ("all shipments", f"share_of_shipments_under_{kg / 1000:g}t"): (
            f"lots.shipments_under_kg.{kg}",
            f"Shipments under {kg:,} kg",
        )
        for kg in (10, 100, 1000)
    },
    ("all shipments", "share_of_tonnes_under_10t"): (
        "lots.tonnes_under_kg.10000",
        "Tonnes in lots under 10 t",
    ),
    ("truck shipments", "mean_lot"): ("by_mode.truck.mean_lot_kg", "Mean lot by truck"),
    **{
        (f"{c}, all modes", "mean_lot"): (f"by_commodity.{c}.mean_lot_kg", f"Mean lot, {c}")
        for c in COMMODITIES
    },
    ("own_truck", "share_of_truck_shipments"): ("by_operator.own.share", "Shipments on own account"),
    ("own_truck", "share_of_truck_tonnes"): ("by_operator.own.tonne_share", "Tonnes on own account"),
    ("consolidated_and_parcel", "share_of_truck_shipments"): (
        "by_operator.consolidated.share",
        "Shipments consolidated or by network",
    ),
    ("consolidated_and_parcel", "share_of_truck_tonnes"): (
        "by_operator.consolidated.tonne_share",
        "Their tonnes",
    ),
    ("trailer", "share_of_truck_tonnes"): (
        "by_vehicle_type.articulated.tonne_share",
        "Tonnes in articulated trucks",
    ),
}
HELD_OUT = {
    ("medium+heavy vehicles with a goods stop", "tour_starts_in_busiest_hour"): (
        "tour_starts.busiest_hour_share",
        "Tour starts in the busiest hour (Detroit)",
    ),
    ("medium+heavy vehicles with a goods stop", "tour_starts_6-9h"): (
        "tour_starts.by_period.6-9",
        "Tour starts from 6 to 9 (Detroit)",
    ),
    ("medium+heavy vehicles with a goods stop", "dwell_mean"): (
        "dwell.mean_min",
        "Mean dwell, minutes (Detroit)",
    ),
    ("for_hire ordinary diesel", "fuel_per_km"): (
        "by_use.for_hire.by_vehicle_type.large.fuel_l_per_km",
        "Litres a km, hired 10 t trucks",
    ),
}
# By fact in facts.csv, where several years or sources give a range.
FACTS = {
    "load_efficiency_commercial_trucks": ("by_use.for_hire.load_factor", "For hire: load efficiency", "%"),
    "loaded_km_share_commercial_ordinary_trucks": (
        "by_use.for_hire.loaded_km_share",
        "For hire: loaded km",
        "%",
    ),
    "co2_intensity_commercial_truck": ("by_use.for_hire.co2_g_per_tkm", "For hire: g CO2 a tonne-km", ""),
    "co2_intensity_private_truck": ("by_use.own_account.co2_g_per_tkm", "Own account: g CO2 a tonne-km", ""),
}


def observed_file(data: Path, folder: Path) -> Path:
    observed = pd.read_csv(data / "observed.csv")
    facts = pd.read_csv(data / "japan" / "facts.csv")
    rows = []
    for use, wanted in (("fitted", FITTED), ("held-out", HELD_OUT)):
        for (population, metric), (measure, name) in wanted.items():
            seen = observed[(observed.population == population) & (observed.metric == metric)].iloc[0]
            unit = "" if seen.unit in ("min", "L/km") else seen.unit
            rows.append(
                {
                    "measure": measure,
                    "name": name,
                    "value": seen.value,
                    "unit": unit,
                    "use": use,
                    "source": seen.source,
                }
            )
    ranges = [(*FACTS[fact], facts.value[facts.fact == fact], "MLIT, at second hand") for fact in FACTS]
    empty = observed.value[(observed.metric == "empty_share") & ~observed.population.str.startswith("tanker")]
    ranges.append(
        ("long_hauls.empty_share", "Hired long hauls: empty km (EU, US)", "%", empty, "Eurostat, ATRI, NPTC")
    )
    for measure, name, unit, values, source in ranges:
        ends = {"low": values.min(), "high": values.max()} if len(values) > 1 else {"value": values.item()}
        rows.append(
            {"measure": measure, "name": name, "unit": unit, "use": "held-out", "source": source} | ends
        )
    pd.DataFrame(rows).to_csv(folder / "observed.csv", index=False)
    return folder / "observed.csv"


def observed_table(runs: dict[str, sim.Results]) -> str:
    """From the summaries of runs that named `observed_file`, with a column for each."""

    def shown(value: float, unit: str) -> str:
        digits = 0 if value >= 100 else 1 if value >= 1.5 else 2
        return f"{value:,.{digits}f}{unit if unit == '%' else f' {unit}'.rstrip()}"

    table: dict[str, dict[str, str]] = {}
    for label, results in runs.items():
        for row in results.summary["observed"]:
            ends = [row[end] for end in ("value", "low", "high") if row.get(end) is not None]
            seen = {
                "Observed": " to ".join(dict.fromkeys(shown(end, row["unit"]) for end in ends)),
                "Kind": row["use"],
            }
            table.setdefault(row["name"], seen)[label] = shown(row["simulated"], row["unit"])
    return markdown(pd.DataFrame(table).T[[*runs, "Observed", "Kind"]], "Figure")


def markdown(table: pd.DataFrame, first: str, digits: int = 2) -> str:
    def cell(value: object) -> str:
        if isinstance(value, str):
            return value
        places = 0 if abs(value) >= 1000 else digits
        return "" if pd.isna(value) else f"{round(value, places) + 0.0:,.{places}f}".replace("-", "−")

    rows = [[first, *table.columns], ["---", *["---:"] * table.shape[1]]]
    rows += [[str(name).replace("_", " "), *map(cell, values)] for name, *values in table.itertuples()]
    return "\n".join("| " + " | ".join(row) + " |" for row in rows)
