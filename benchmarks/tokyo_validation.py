"""Print the tables of docs/validation.md: python benchmarks/tokyo_validation.py DATA

DATA is the public data folder, which holds japan/. Figures are for Tuesday to Friday, since the run starts
with empty depots. Seed 2 is used, as the constants were fitted with seed 1.
"""

import sys
from pathlib import Path

import pandas as pd

import scenarios
import sim
from scenarios.specs.survey import BUNDLED

REPLICATIONS = 3
WEEKDAYS = "2 <= day <= 5"
PREFECTURES = ["11", "12", "13", "14"]


def figures(shipments: pd.DataFrame, tours: pd.DataFrame) -> dict[str, float]:
    """Of one replication."""
    chosen = shipments.query("operation not in ('parcel', 'none')").operation.value_counts(normalize=True)
    freight, tours = shipments.query(f"commodity != 'parcel' and {WEEKDAYS}"), tours.query(WEEKDAYS)
    tonnes = freight.weight_kg * freight.expansion / 1000
    at_home = freight.origin_zone.str[:2] == freight.destination_zone.str[:2]
    result = {
        "tonnes a weekday": tonnes.sum() / 4,
        "freight shipments a weekday": freight.expansion.sum() / 4,
        "% of tonnes within one prefecture": 100 * tonnes[at_home].sum() / tonnes.sum(),
        "% of tonnes for hire": 100 * tonnes[~freight.operation.str.startswith("own")].sum() / tonnes.sum(),
    }
    own = tours.operation.str.startswith("own")
    parts = {"for hire": tours[~own], "own account": tours[own], "all": tours}
    parts |= {"for hire, 10 t": tours[~own & (tours.vehicle_type == "large")]}
    parts |= {"line-haul": tours[tours.stage == "line_haul"]}
    for name, part in parts.items():
        total = part.select_dtypes("float").mul(part.expansion, axis=0).sum()
        capacity_tonne_km = (part.km * part.capacity_kg / 1000) @ part.expansion
        result[f"{name}: load efficiency, %"] = 100 * total.tonne_km / capacity_tonne_km
        result[f"{name}: loaded km, %"] = 100 * (1 - total.empty_km / total.km)
        result[f"{name}: g CO2 per tonne-km"] = 1000 * total.co2_kg / total.tonne_km
        result[f"{name}: the same by ton-km"] = 1000 * total.co2_ton_km_kg / total.tonne_km
        result[f"{name}: thousand vehicle-km a weekday"] = total.km / 4000
        result[f"{name}: t CO2 a weekday"] = total.co2_kg / 4000
    return result | {f"% {name}": 100 * share for name, share in chosen.sort_index().items()}


def simulated(japan: Path, overrides: dict[str, object]) -> pd.DataFrame:
    overrides = overrides | {"seed": 2, "replications": REPLICATIONS}
    results = sim.run(scenarios.load("tokyo", data=japan, overrides=overrides))
    runs = zip(results.shipments.groupby("replication"), results.tours.groupby("replication"), strict=True)
    return pd.DataFrame([figures(s, t) for (_, s), (_, t) in runs]).agg(["mean", "min", "max"]).T


def observed(japan: Path) -> pd.Series:
    flows = pd.read_csv(japan / "freight_od_2021_3day_by_mode.csv", dtype={"origin": str, "destination": str})
    flows = flows[flows.origin.isin(PREFECTURES) & flows.destination.isin(PREFECTURES)]
    at_home = flows.total_t[flows.origin == flows.destination].sum()
    census = {
        "tonnes a weekday": flows.total_t.sum() / 3,
        "% of tonnes within one prefecture": 100 * at_home / flows.total_t.sum(),
    }
    paper = pd.read_csv(BUNDLED / "operation-shares.csv")
    return pd.Series(
        census | {f"% {row.measure.split('.')[1]}": 100 * row.target for row in paper.itertuples()}
    )


if __name__ == "__main__":
    folder = Path(sys.argv[1]) / "japan"
    fitted = simulated(folder, {})
    published = simulated(folder, {"kernels.operation": "kernels/operation.toml"})["mean"]
    table = fitted.assign(published_constants=published, observed=observed(folder))
    print(table.to_string(float_format="{:,.1f}".format, na_rep=""))
