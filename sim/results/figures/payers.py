"""Who pays for a run's transport, and who pays its taxes and charges.

Carriers pass all their costs on. So a shipper pays for its shipments and its own trucks, and households pay
for their parcels. What a carrier's trucks cost while they stand is spread over the hired work in proportion
to its cost: that of parcel depots over the parcels, and any other over the freight. Service calls and given
trucks carry no shipments, so their owners pay for them.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from scenarios import Scenario
from scenarios.region.areas import ELSEWHERE
from scenarios.settings.logistics import OWN_OPERATIONS
from sim.results.stored import add_up, add_up_expanded, batches, whole_table

MONEY = ("cost", "charges")
GROUPINGS = ("industry", "size", "use")
HOUSEHOLDS = "households"
_UNASSIGNED = "unassigned"  # carriers' standing costs, where nothing at all was sent for hire
_SIZES = {"1-9": 1, "10-49": 10, "50-249": 50, "250+": 250}  # by the least employees
_NO_FIRM = 0  # as a shipper's id


def bills(scenario: Scenario, folder: Path) -> pd.DataFrame:
    """The expanded `cost` and `charges` of each payer in each `replication`. They add up to the run's totals.

    A payer is a shipper's work on own account or for hire, or the households of a zone. It has the
    `GROUPINGS`, and a home: its zone's position as `place` and, for a shipper, `x_km` and `y_km`.
    """
    firms = whole_table(
        folder / "shippers", ["replication", "shipper_id", "sector", "employees", "zone", "x_km", "y_km"]
    )
    sent = _shipment_bills(folder)
    standing = _standing_costs(folder)
    self_payers = _self_payers(folder)
    keys = ["replication", "carrier_id"]
    pays_itself = pd.MultiIndex.from_frame(standing[keys]).isin(pd.MultiIndex.from_frame(self_payers[keys]))
    for_shifts = _shift_bills(folder, self_payers, standing[pays_itself])
    standing = standing[~pays_itself]
    is_own = standing.kind.isna()
    own_trucks = standing[is_own].rename(columns={"carrier_id": "shipper_id"}).assign(use="own_account")
    paid = pd.concat(
        [_passed_on(standing[~is_own], sent), own_trucks.drop(columns="kind")], ignore_index=True
    )

    rows = paid.merge(firms, on=["replication", "shipper_id"], how="left")
    if len(for_shifts):
        rows = pd.concat([rows, for_shifts], ignore_index=True)
    is_firm = rows.sector.notna()
    size = pd.cut(
        rows.employees, [-np.inf, *list(_SIZES.values())[1:], np.inf], right=False, labels=list(_SIZES)
    )
    home = rows.zone.astype(object).where(is_firm, rows.parcel_zone)
    return pd.DataFrame(
        {
            **rows[["replication", *MONEY, "use", "x_km", "y_km"]],
            "industry": rows.sector.astype(object).where(is_firm, rows.use),
            "size": size.astype(object).where(is_firm, rows.use),
            "place": pd.Index(scenario.zones.ids).get_indexer(home),
        }
    )


def by_group(paid: pd.DataFrame) -> pd.DataFrame:
    """`bills` added up: a row a replication, and a column for each grouping, group and kind of money."""
    sums = {name: paid.groupby(["replication", name])[list(MONEY)].sum().unstack() for name in GROUPINGS}
    return pd.concat(sums, axis=1).swaplevel(1, 2, axis=1).fillna(0.0)


def place_in_table(column: tuple[str, str, str]) -> tuple[int, bool, int, str, int]:
    """A key that sorts the columns of `by_group`: firms by size or name, and then those who are no firms."""
    grouping, group, money = column
    return (
        [*GROUPINGS, grouping].index(grouping),
        group in (HOUSEHOLDS, _UNASSIGNED, ELSEWHERE),
        _SIZES.get(group, 0),
        group,
        MONEY.index(money),
    )


def _shipment_bills(folder: Path) -> pd.DataFrame:
    """By `shipper_id` and `use`; and for parcels, which have no shipper, by `parcel_zone`."""

    def expanded(piece: pa.Table) -> pa.Table:
        rows = piece.drop_columns("destination_zone").to_pandas()
        is_parcel = rows.shipper_id.isna()
        use = np.select([is_parcel, rows.operation.isin(OWN_OPERATIONS)], [0, 1], 2)
        columns = {
            "replication": rows.replication,
            "shipper_id": rows.shipper_id.fillna(_NO_FIRM).to_numpy(np.int64),
            "use": pa.array([HOUSEHOLDS, "own_account", "for_hire"]).take(use),
            "parcel_zone": pc.if_else(is_parcel.to_numpy(), piece["destination_zone"], ""),
        }
        return pa.table(columns | {name: rows[name] * rows.expansion for name in MONEY})

    read = ["replication", "shipper_id", "operation", "destination_zone", "expansion", *MONEY]
    pieces = map(expanded, batches(folder / "shipments", read, coded=["operation"]))
    return add_up(pieces, ["replication", "shipper_id", "use", "parcel_zone"], MONEY)


def _self_payers(folder: Path) -> pd.DataFrame:
    """The rows of `carriers` whose work is no shipments. Folders from before such work lack the column."""
    carriers = whole_table(folder / "carriers")
    return carriers[carriers.pays_itself] if "pays_itself" in carriers else carriers[:0]


def _shift_bills(folder: Path, owners: pd.DataFrame, standing: pd.DataFrame) -> pd.DataFrame:
    """What each of these owners paid for its tours and its standing vehicles. Its `use` is its kind."""
    if owners.empty:
        return owners
    keys = ["replication", "carrier_id"]
    driven = add_up_expanded(batches(folder / "tours", [*keys, "expansion", *MONEY]), keys, MONEY)
    paid = pd.concat([driven, standing[[*keys, *MONEY]]]).groupby(keys, as_index=False).sum()
    rows = paid.merge(owners, on=keys)
    return rows.assign(use=rows.kind.astype(str), parcel_zone=rows.zone.astype(object))


def _standing_costs(folder: Path) -> pd.DataFrame:
    """By `carrier_id`, what its vehicles cost beyond their tours. `kind` is missing for a shipper's own."""
    keys = ["replication", "carrier_id"]
    vehicles = whole_table(folder / "vehicles", [*keys, *MONEY, "expansion"])
    vehicles[list(MONEY)] = vehicles[list(MONEY)].mul(vehicles.expansion, axis=0)
    sums = vehicles.groupby(keys, as_index=False)[list(MONEY)].sum()
    return sums.merge(whole_table(folder / "carriers", [*keys, "kind"]), on=keys, how="left")


def _passed_on(standing: pd.DataFrame, sent: pd.DataFrame) -> pd.DataFrame:
    """The bills for shipments, with the carriers' standing costs spread over them."""
    sent = sent.copy()
    weight = sent.cost.clip(lower=0)
    left_over = []
    use = np.where(standing.kind == "parcel", HOUSEHOLDS, "for_hire")
    for (replication, borne_by), rows in standing.groupby([standing.replication, use]):
        amounts = rows[list(MONEY)].sum()
        bearing = weight * ((sent.replication == replication) & (sent.use == borne_by))
        if bearing.any():
            sent[list(MONEY)] += np.outer(bearing / bearing.sum(), amounts)
        else:
            left_over.append(
                {"replication": replication, "shipper_id": _NO_FIRM, "use": _UNASSIGNED, **amounts}
            )
    return pd.concat([sent, pd.DataFrame(left_over)], ignore_index=True) if left_over else sent
