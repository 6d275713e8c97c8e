"""The trucks that called in an area, and those that are based there."""

from pathlib import Path

import pandas as pd
import pyarrow as pa

from scenarios import Scenario
from scenarios.settings.logistics import CALLS
from scenarios.settings.modes import TRUCK
from sim.results.figures.areas.weights import with_place
from sim.results.stored import add_up_expanded, batches, whole_table

AT_STOPS = ("stops", "dock_queue_h")
RATIOS = ("load_factor", "empty_share")
AT_BASE = ("tours", "vehicles")
_OF_FREIGHT_LEGS = ("km", "empty_km", "kg_km", "capacity_kg_km")


def arrivals(scenario: Scenario, folder: Path) -> pd.DataFrame:
    """Add up the trucks' legs by `replication`, and by the `place` of the zone where they end.

    A tour's return home is no stop, so the stops are counted from the legs that leave them.
    """
    capacity_kg = {name: vehicle.capacity_kg for name, vehicle in scenario.settings.vehicles.items()}
    keys = ["replication", "to_zone"]
    figures = [*AT_STOPS, *_OF_FREIGHT_LEGS]

    def measured(piece: pa.Table) -> pa.Table:
        legs = piece.to_pandas()
        legs = legs[legs["mode"] == TRUCK]
        freight_km = legs.km * ~legs.operation.isin(CALLS)
        amounts = legs[[*keys, "expansion"]].assign(
            stops=0.0,
            dock_queue_h=legs.queue_h,
            km=freight_km,
            empty_km=freight_km * (legs.load_kg <= 0),
            kg_km=freight_km * legs.load_kg,
            capacity_kg_km=freight_km * legs.vehicle_type.map(capacity_kg).astype(float),
        )
        onward = legs[legs.leg > 1]
        stops = onward[["replication", "expansion"]].assign(to_zone=onward.from_zone, stops=1.0)
        both = pd.concat([amounts, stops]).astype({"to_zone": "string"}).fillna(dict.fromkeys(figures, 0.0))
        return pa.Table.from_pandas(both, preserve_index=False)

    coded = ("mode", "operation", "vehicle_type")
    columns = [*keys, *coded, "leg", "from_zone", "km", "load_kg", "queue_h", "expansion"]
    pieces = map(measured, batches(folder / "legs", columns, coded))
    return with_place(add_up_expanded(pieces, keys, figures), "to_zone", scenario)


def of_arrivals(sums: pd.DataFrame) -> pd.DataFrame:
    """Turn an area's sums of `arrivals` into its metrics. A ratio of nothing is NaN."""
    return sums[list(AT_STOPS)].assign(
        load_factor=sums.kg_km / sums.capacity_kg_km, empty_share=sums.empty_km / sums.km
    )


def fleets(scenario: Scenario, folder: Path) -> pd.DataFrame:
    """Return each owner's tours and its vehicles on the last day, with its `place`, `x_km` and `y_km`."""
    keys = ["replication", "carrier_id"]
    where = ["zone", "x_km", "y_km"]
    shippers = whole_table(folder / "shippers", ["replication", "shipper_id", *where])
    carriers = whole_table(folder / "carriers", [*keys, *where])
    owners = pd.concat([carriers, shippers.rename(columns={"shipper_id": "carrier_id"})]).set_index(keys)

    tours = whole_table(folder / "tours", [*keys, "expansion"])
    owners["tours"] = tours.groupby(keys).expansion.sum()

    owned = _owned_at_the_end(folder, scenario.settings.days)
    owners["vehicles"] = owned.groupby(keys).expansion.sum()
    for name in scenario.settings.vehicles:
        owners[f"vehicles_owned.{name}"] = owned[owned.vehicle_type == name].groupby(keys).expansion.sum()
    return with_place(owners.reset_index("replication").reset_index(drop=True), "zone", scenario)


def _owned_at_the_end(folder: Path, last_day: int) -> pd.DataFrame:
    """Return the vehicles of the last day, expanded so that each type adds up to the region's fleet.

    The region's is counted that night, after some have been sold.
    """
    of_type = ["replication", "vehicle_type"]
    vehicles = whole_table(
        folder / "vehicles", [*of_type, "carrier_id", "first_day", "last_day", "expansion"]
    )
    owned = vehicles[(vehicles.first_day <= last_day) & (vehicles.last_day >= last_day)]
    if owned.empty:
        return owned
    fleet = whole_table(folder / "fleet", [*of_type, "day", "vehicles", "expansion"])
    fleet = fleet[fleet.day == last_day]
    in_region = fleet.assign(in_region=fleet.vehicles * fleet.expansion).groupby(of_type).in_region.sum()
    owned = owned.join(in_region, on=of_type)
    share_of_type = owned.expansion / owned.groupby(of_type).expansion.transform("sum")
    return owned.assign(expansion=share_of_type * owned.in_region)
