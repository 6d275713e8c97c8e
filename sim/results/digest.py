"""Small tables made from the large ones, so that reading results takes seconds whatever their size.

Their figures are expanded, and add up over days. Each is kept in the folder `digest/<name>`.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from scenarios import Scenario
from scenarios.settings.logistics import CALLS
from scenarios.settings.modes import TRUCK
from scenarios.settings.pollutants import POLLUTANTS
from sim.accounts.spells import spells_of
from sim.results.allotment import MEASURES, Ends, Parts, Spells, allot_to_hours, allot_to_zones
from sim.results.figures.expansion import by_order_day
from sim.results.stored import DIGEST
from sim.results.zone_grid import zone_grid
from sim.roads.tables import RoadSums

NONE = "none"
_TENTHS = np.arange(10) / 10
# The lower edge of each bin. The last bin has no upper edge.
BINS = {
    "load_factor": _TENTHS,
    "empty_share": _TENTHS,
    "stops": np.array([0, 2, 3, 4, 6, 11, 21, 51, 101]),
    "km": np.array([0, 10, 20, 50, 100, 200, 500, 1000]),
    "weight_kg": np.array([0, 3, 10, 30, 100, 300, 1000, 3000, 10_000, 30_000]),
    "lead_h": np.array([0, 3, 6, 12, 24, 48, 72, 120]),
}
_SAMPLED_DAYS = 7


class Digest:
    """Makes the small tables from each batch of the large ones."""

    def __init__(self, scenario: Scenario) -> None:
        self._zones = scenario.zones.ids
        self._grid = zone_grid(scenario)
        self._commodities = [*scenario.settings.commodities, "parcel"]
        self._has_roads = scenario.roads is not None

    def of_batch(self, tables: dict[str, pd.DataFrame], replication: int) -> dict[str, pd.DataFrame]:
        """Keys are paths in the run's folder; a table with no rows is left out."""
        tours = tables["tours"]
        shipments = tables["shipments"]
        lots = ["origin_zone", "destination_zone", "commodity", "mode", "weight_kg", "expansion"]
        freight = shipments.loc[shipments.commodity != "parcel", [*lots, "ready_h", "delivered_h"]]
        stuck = shipments.loc[shipments.status != "delivered", [*lots, "status", "reason"]]
        digests = {
            **self._emissions(tables),
            "flows": _sums(freight, "origin_zone", "destination_zone", "mode"),
            "gross_flows": _gross(shipments.loc[freight.index, [*lots, "board_zone", "alight_zone"]]),
            "undelivered": _sums(stuck, "status", "reason", "commodity", "destination_zone"),
            "histograms": _histograms(tours, freight),
            "sample_legs": _sample_legs(tours, tables["legs"]),
        }
        if self._has_roads and (straight := digests.get("zone_emissions")) is not None:
            digests["zone_emissions"] = straight[straight["mode"] != TRUCK]
        return _filed(digests, replication)

    def of_roads(self, roads: RoadSums | None, replication: int) -> dict[str, pd.DataFrame]:
        """What a day's trucks drove on the network."""
        if roads is None:
            return {}
        columns = ["day", "mode", "operation", "vehicle_type", "zone", *MEASURES]
        digests = {
            "zone_emissions": roads.by_zone[columns],
            "link_totals": roads.by_link,
            "local_emissions": roads.local,
            "road_hours": roads.hours,
        }
        return _filed(digests, replication)

    def _emissions(self, tables: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
        legs = tables["legs"]
        loads = tables["loads"]
        if legs.empty:
            return {}
        trucks = tables["tours"]
        services = tables["sailings"]
        all_runs = pd.concat([rows[["tour_id", "day", "expansion"]] for rows in (trucks, services)])
        tour_id = all_runs.tour_id
        part, day, expansion = by_order_day(all_runs, loads)
        runs = {
            "mode": _end_to_end(_all(TRUCK, trucks), services["mode"]),
            **{
                name: _end_to_end(trucks[name], _all(NONE, services))
                for name in ("operation", "vehicle_type")
            },
        }
        keys = pd.DataFrame({"day": day} | {name: column.take(part) for name, column in runs.items()})
        groups = keys.groupby(list(keys), observed=True)
        row_of = pd.Index(tour_id).get_indexer
        tour = row_of(legs.tour_id)
        by_road = np.arange(len(tour_id)) < len(trucks)
        emitted = [legs[pollutant.column].to_numpy() / pollutant.per_kg for pollutant in POLLUTANTS]
        amounts = np.column_stack([*emitted, legs.km.to_numpy() * by_road[tour]])
        parts = Parts(
            first=np.searchsorted(part, np.arange(len(tour_id) + 1)),
            group=_fixed(groups.ngroup(), np.int64),
            expansion=expansion,
            groups=groups.ngroups,
        )
        ends = Ends(
            _positions(legs.from_zone, self._zones),
            _positions(legs.to_zone, self._zones),
            *(_fixed(legs[name], np.float32) for name in Ends._fields[2:]),
        )
        goods = self._goods(loads, row_of(loads.tour_id), len(tour_id))
        by_hour = allot_to_hours(amounts, tour, _spells(legs, tables["pauses"]), parts, goods)
        by_zone = allot_to_zones(amounts, tour, ends, parts, by_road, self._grid)
        labels = _plain(groups.size().index.to_frame(index=False))
        return {
            "emissions": _cells(by_hour, labels, hour=range(24), commodity=[*self._commodities, NONE]),
            "zone_emissions": _cells(by_zone, labels, zone=[*self._zones, None]),
        }

    def _goods(self, loads: pd.DataFrame, tour: np.ndarray, tours: int) -> np.ndarray:
        """Each commodity's share of each tour: by tonne-km or else weight, as for the shipments."""
        width = len(self._commodities) + 1
        cell = tour * width + _positions(loads.commodity, self._commodities)
        kg = loads.weight_kg.to_numpy()
        by_kg, goods = (
            np.bincount(cell, amount, tours * width).astype(float).reshape(tours, width)
            for amount in (kg, kg * loads.km.to_numpy())
        )
        goods = np.where(goods.any(axis=1, keepdims=True), goods, by_kg)
        goods[~goods.any(axis=1), -1] = 1
        return np.asarray(goods / goods.sum(axis=1, keepdims=True))


def _spells(legs: pd.DataFrame, pauses: pd.DataFrame) -> Spells:
    """Cut legs at their pauses. A tour's legs stand together, and the pauses are in the same order."""
    first_legs = np.flatnonzero(legs.leg == 1)
    first_leg = first_legs[pd.Index(legs.tour_id.to_numpy()[first_legs]).get_indexer(pauses.tour_id)]
    halts = {name: pauses[name].to_numpy() for name in ("start_h", "end_h", "km")}
    halts["row"] = first_leg + pauses.leg.to_numpy() - 1
    spells = spells_of({name: legs[name].to_numpy() for name in ("depart_h", "arrive_h", "km")}, halts)
    return Spells(
        spells["leg"], spells["start_h"], spells["end_h"], spells["to_share"] - spells["from_share"]
    )


def _filed(digests: dict[str, pd.DataFrame], replication: int) -> dict[str, pd.DataFrame]:
    """Every batch of one table must have the same types."""
    filed = {}
    for name, rows in digests.items():
        if len(rows):
            wide_day = {"day": rows["day"].to_numpy(np.int64)} if name.endswith("emissions") else {}
            filed[f"{DIGEST}/{name}"] = rows.assign(**wide_day, replication=np.int16(replication))
    return filed


def _all(name: str, rows: pd.DataFrame) -> pd.Categorical:
    return pd.Categorical.from_codes(np.zeros(len(rows), np.int8), pd.Index([name], dtype=str))


def _end_to_end(*columns: pd.Series | pd.Categorical) -> pd.Categorical:
    return union_categoricals(list(map(pd.Categorical, columns)), sort_categories=True)


def _fixed(column: pd.Series, dtype: type) -> np.ndarray:
    """Always the same kind of array, so that the loop is compiled once."""
    values: np.ndarray = np.ascontiguousarray(column.to_numpy(), dtype).view()
    values.flags.writeable = False
    return values


def _positions(column: pd.Series, names: Sequence[str]) -> np.ndarray:
    coded = column.astype("category").cat
    return np.asarray(pd.Index(names).get_indexer(coded.categories).astype(np.int32)[coded.codes])


def _plain(rows: pd.DataFrame) -> pd.DataFrame:
    coded = [name for name, dtype in rows.dtypes.items() if isinstance(dtype, pd.CategoricalDtype)]
    return rows.assign(**{name: rows[name].to_numpy(object) for name in coded})


def _cells(cube: np.ndarray, groups: pd.DataFrame, **axes: Sequence[object]) -> pd.DataFrame:
    """The cells that are not empty, as rows."""
    group, *places = filled = np.nonzero(cube.any(axis=-1))
    labels = {name: pd.Index(axis)[at] for (name, axis), at in zip(axes.items(), places, strict=True)}
    rows = groups.take(group).reset_index(drop=True)
    return rows.assign(**labels, **dict(zip(MEASURES, cube[filled].T, strict=True)))


def _sums(shipments: pd.DataFrame, *keys: str) -> pd.DataFrame:
    """Add up shipments and tonnes by some columns. A missing value is a key too, and comes last.

    This runs several times for every batch of rows, and pandas' `groupby` is slow to set up.
    """
    cell = np.zeros(len(shipments), np.int64)
    for key in keys:
        coded = pd.Categorical(shipments[key])
        values = len(coded.categories) + 1
        cell = cell * values + coded.codes.astype(np.int64) % values
    _, first_row, group = np.unique(cell, return_index=True, return_inverse=True)
    count = shipments.expansion.to_numpy()
    sums = {key: shipments[key].array.take(first_row) for key in keys}
    sums["shipments"] = np.bincount(group, count, len(first_row))
    sums["tonnes"] = np.bincount(group, count * shipments.weight_kg.to_numpy() / 1000, len(first_row))
    return pd.DataFrame(sums)


def _gross(freight: pd.DataFrame) -> pd.DataFrame:
    """Each leg under its own mode: a shipment by ship or train has a truck leg at both ends."""
    origin = "origin_zone"
    destination = "destination_zone"
    board = "board_zone"
    alight = "alight_zone"
    net = _plain(_sums(freight, origin, destination, board, alight, "mode"))
    chains = net[net[board].notna()]
    legs = [
        net[net[board].isna()],
        chains.assign(destination_zone=chains[board], mode=TRUCK),
        chains.assign(origin_zone=chains[board], destination_zone=chains[alight]),
        chains.assign(origin_zone=chains[alight], mode=TRUCK),
    ]
    return (
        pd.concat(legs).groupby([origin, destination, "mode"], as_index=False)[["shipments", "tonnes"]].sum()
    )


def _histograms(tours: pd.DataFrame, freight: pd.DataFrame) -> pd.DataFrame:
    """Finished tours by operation, and freight shipments by mode."""
    tours = tours[tours.finished & (tours.km > 0)]
    freight_km = tours.km.where(~tours.operation.isin(CALLS))
    counted = {
        "load_factor": (tours, "operation", 1000 * tours.tonne_km / (freight_km * tours.capacity_kg)),
        "empty_share": (tours, "operation", tours.empty_km / freight_km),
        "stops": (tours, "operation", tours.stops),
        "km": (tours, "operation", tours.km),
        "weight_kg": (freight, "mode", freight.weight_kg),
        "lead_h": (freight, "mode", freight.delivered_h - freight.ready_h),
    }
    cells = []
    for measure, (rows, key, column) in counted.items():
        edges = BINS[measure].astype(float)
        values = column.to_numpy(float)
        groups = pd.Categorical(rows[key])
        known = (values >= 0) & (groups.codes >= 0)
        # There and back gives a share of one half, which rounding must not split between two bins.
        place = np.searchsorted(edges, values[known] + 1e-9, side="right") - 1
        cell = groups.codes[known].astype(np.int64) * len(edges) + place
        counts = np.bincount(cell, rows.expansion.to_numpy()[known])
        cells += [
            (measure, groups.categories[k // len(edges)], edges[k % len(edges)], counts[k])
            for k in np.flatnonzero(counts)
        ]
    return pd.DataFrame(cells, columns=["measure", "group", "low", "count"])


def _sample_legs(tours: pd.DataFrame, legs: pd.DataFrame) -> pd.DataFrame:
    """The tour of median length in each operation and stage, on the first days of the first replication."""
    tours = tours[tours.finished & (tours.km > 0) & (tours.replication == 1) & (tours.day <= _SAMPLED_DAYS)]
    groups = tours[["operation", "stage", "km"]].groupby(["operation", "stage"], observed=True).km
    chosen = tours[groups.rank(method="first") == groups.transform("size") // 2 + 1]
    ends = [f"{end}_{part}" for end in ("from", "to") for part in ("zone", "x_km", "y_km")]
    columns = ["tour_id", "leg", *ends, "depart_h", "arrive_h", "km", "load_kg", "co2_kg"]
    facts = chosen[["tour_id", "day", "operation", "stage", "vehicle_type", "capacity_kg"]]
    return legs.loc[legs.tour_id.isin(chosen.tour_id), columns].merge(facts, on="tour_id")
