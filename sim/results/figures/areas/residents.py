"""The goods that an area received, and the shopping of those who live there."""

from pathlib import Path

import pandas as pd
import pyarrow as pa

from scenarios import Scenario
from sim.accounts.ledger import STATES
from sim.results.figures.areas.weights import with_place
from sim.results.stored import add_up, add_up_expanded, batches

RECEIVED = (
    "shipments",
    "freight_shipments",
    "parcels",
    "unserved_shipments",
    "tonnes",
    *(f"tonnes_{state}" for state in STATES),
    "tonne_km",
)
SHOPPING = ("store_visits", "car_km", "car_co2_kg")


def received(scenario: Scenario, folder: Path) -> pd.DataFrame:
    """Shipments and their tonnes, by the zone that they were sent to."""
    weights = {"tonnes": "weight_kg"} | {f"tonnes_{state}": f"{state}_kg" for state in STATES}
    keys = ["replication", "destination_zone"]

    def expanded(piece: pa.Table) -> pa.Table:
        rows = piece.to_pandas()
        is_parcel = rows.commodity == "parcel"
        amounts = {
            "shipments": rows.expansion,
            "freight_shipments": rows.expansion * ~is_parcel,
            "parcels": rows.expansion * is_parcel,
            "unserved_shipments": rows.expansion * (rows.status == "unserved"),
            "tonne_km": rows.expansion * rows.tonne_km,
            **{name: rows.expansion * rows[column] / 1000 for name, column in weights.items()},
        }
        return pa.table({**{key: piece[key] for key in keys}, **amounts})

    pieces = batches(
        folder / "shipments", [*keys, "commodity", "status", "expansion", "tonne_km", *weights.values()]
    )
    return with_place(add_up(map(expanded, pieces), keys, RECEIVED), "destination_zone", scenario)


def shopping(scenario: Scenario, folder: Path) -> pd.DataFrame:
    """Shopping trips, by the shoppers' home zone."""
    keys = ["replication", "zone"]
    rows = add_up_expanded(batches(folder / "shopping", [*keys, "expansion", *SHOPPING]), keys, SHOPPING)
    return with_place(rows, "zone", scenario)
