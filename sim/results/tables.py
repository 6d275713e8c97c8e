"""The result tables: the simulation's numbered columns, spelt out with names and ids."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from agents.columns import Table, take
from agents.modes import TRUCK
from agents.population import CarrierKind, Population
from scenarios import Scenario
from scenarios.settings.logistics import OPERATIONS
from sim.accounts import Accounts
from sim.emissions import POLLUTANTS
from sim.events.logistics import DRAYAGE, PARCEL
from sim.events.records import Outcome
from sim.ledger import REASONS, STATES

TABLES = ("shipments", "tours", "legs", "loads", "sailings", "shopping", "fleet", "shippers", "carriers")


def _named(codes: np.ndarray, names: Sequence[str]) -> Any:
    """Text for each code. An empty name is missing."""
    texts = pa.array([name or None for name in names], pa.string())
    return texts.take(pa.array(codes, pa.int64())).to_pandas()


def _text(values: np.ndarray) -> Any:
    return pa.array(values, pa.string()).to_pandas()


def _ids(rows: np.ndarray, first: int) -> Any:
    return pd.arrays.IntegerArray((rows + first).astype(np.int64), rows < 0)


def _pick(table: Table, *names: str) -> Table:
    return {name: table[name] for name in names}


class Tables:
    def __init__(
        self, scenario: Scenario, population: Population, modes: list[str], replication: int
    ) -> None:
        self._settings, self._zones = scenario.settings, scenario.zones.ids
        self._population, self._modes, self._replication = population, modes, replication
        self._service_modes = [service.mode for service in self._settings.services.values()]

    def of_day(
        self, day: int, shipments: Table, accounts: Accounts, shopping: Table
    ) -> dict[str, pd.DataFrame]:
        tours = accounts.tours
        tours = tours | {
            "day": (tours["start_h"] // 24).astype(np.int64) + 1,
            "expansion": self._expansion(tours["operation"] == PARCEL),
        }
        columns = {
            "shipments": self._shipments(shipments),
            "tours": self._tours(take(tours, np.flatnonzero(tours["service"] < 0))),
            "legs": self._legs(accounts.legs, tours),
            "loads": self._loads(accounts.rides, tours),
            "sailings": self._sailings(take(tours, np.flatnonzero(tours["service"] >= 0))),
            "shopping": self._shopping(day, shopping),
            "fleet": self._fleet(day),
        }
        if day == 1:
            columns |= {"shippers": self._shippers(), "carriers": self._carriers()}
        return {
            name: pd.DataFrame({"replication": self._replication} | table) for name, table in columns.items()
        }

    def _expansion(self, of_households: np.ndarray) -> np.ndarray:
        return np.where(
            of_households, self._population.household_expansion, self._population.freight_expansion
        )

    def _zone_of(self, site: np.ndarray) -> Any:
        return _named(self._population.sites.zone[site], self._zones)

    def _shipments(self, rows: Table) -> dict[str, Any]:
        population, parcel = self._population, rows["household"] >= 0
        commodities, operations = [*self._settings.commodities, PARCEL], [*OPERATIONS, PARCEL, DRAYAGE]
        operation = np.select(
            [parcel, rows["line"] >= 0], [len(OPERATIONS), len(OPERATIONS) + 1], rows["operation"]
        )
        return {
            **_pick(rows, "day", "shipment_id"),
            "order_key": rows["key"].view(np.int64),
            "shipper_id": _ids(rows["shipper"], len(population.carriers.site) + 1),
            "household_id": _ids(rows["household"], len(population.fleet) + 1),
            "origin_zone": _named(rows["origin_zone"], self._zones),
            "destination_zone": _named(rows["destination_zone"], self._zones),
            "commodity": _named(np.where(parcel, len(commodities) - 1, rows["commodity"]), commodities),
            **_pick(rows, "weight_kg", "distance_km"),
            "mode": _named(
                np.where(parcel, len(self._modes), rows["mode"]) + 1, ["none", *self._modes, TRUCK]
            ),
            "operation": _named(operation + 1, ["none", *operations]),
            "status": _named(rows["status"], STATES),
            "reason": _named(rows["reason"], REASONS),
            **_pick(rows, *(f"{state}_kg" for state in STATES), "ready_h", "delivered_h", "failed_attempts"),
            **_pick(rows, "tonne_km", *POLLUTANTS, "expected_cost", "cost"),
            "expansion": self._expansion(parcel),
        }

    def _tours(self, rows: Table) -> dict[str, Any]:
        return {
            "day": rows["day"],
            "tour_id": rows["id"],
            "carrier_id": rows["owner"] + 1,
            "vehicle_id": rows["vehicle_id"],
            "vehicle_type": _named(rows["vehicle_type"], list(self._settings.vehicles)),
            "operation": _text(rows["operation"]),
            "stage": _text(rows["stage"]),
            **_pick(
                rows, "capacity_kg", "peak_load_kg", "start_h", "end_h", "finished", "stops", "km", "empty_km"
            ),
            **_pick(
                rows, "tonne_km", "driving_h", "queue_h", "rest_h", "fuel_l", "electricity_kwh", *POLLUTANTS
            ),
            **_pick(rows, "co2_speed_curves_kg", "co2_ton_km_kg", "cost", "expansion"),
        }

    def _legs(self, rows: Table, tours: Table) -> dict[str, Any]:
        tour, xy_km = rows["tour"], self._population.sites.xy_km
        return {
            "day": tours["day"][tour],
            "tour_id": tours["id"][tour],
            "leg": rows["leg"],
            "mode": _named(tours["service"][tour] + 1, [TRUCK, *self._service_modes]),
            "vehicle_type": _named(tours["vehicle_type"][tour] + 1, ["", *self._settings.vehicles]),
            "operation": _text(np.where(tours["service"] < 0, tours["operation"], None)[tour]),
            "from_zone": self._zone_of(rows["from_site"]),
            "to_zone": self._zone_of(rows["site"]),
            **{
                f"{end}_{axis}_km": xy_km[site, k].astype(np.float32)
                for end, site in (("from", rows["from_site"]), ("to", rows["site"]))
                for k, axis in enumerate("xy")
            },
            **_pick(rows, "depart_h", "arrive_h", "service_h", "driving_h", "queue_h", "km", "load_kg"),
            **_pick(rows, "fuel_l", "electricity_kwh", *POLLUTANTS),
            "expansion": tours["expansion"][tour],
        }

    def _loads(self, rows: Table, tours: Table) -> dict[str, Any]:
        return {
            "day": tours["day"][rows["tour"]],
            "tour_id": tours["id"][rows["tour"]],
            "shipment_id": rows["shipment"],
            "mode": _named(tours["service"][rows["tour"]] + 1, [TRUCK, *self._service_modes]),
            "commodity": _named(
                np.where(rows["household"] >= 0, 0, rows["commodity"] + 1),
                [PARCEL, *self._settings.commodities],
            ),
            **_pick(rows, "weight_kg", "pickup_h", "drop_h", "km", "co2_kg"),
            "outcome": _named(rows["outcome"], [outcome.name.lower() for outcome in Outcome]),
            "expansion": tours["expansion"][rows["tour"]],
        }

    def _sailings(self, rows: Table) -> dict[str, Any]:
        return {
            "day": rows["day"],
            "tour_id": rows["id"],
            "service": _named(rows["service"], list(self._settings.services)),
            "mode": _named(rows["service"], self._service_modes),
            "load_kg": rows["peak_load_kg"],
            **_pick(rows, "capacity_kg", "start_h", "end_h", "finished", "km", "tonne_km", *POLLUTANTS),
            **_pick(rows, "cost", "expansion"),
        }

    def _shopping(self, day: int, by_zone: Table) -> dict[str, Any]:
        lived_in = np.flatnonzero(by_zone["adults"])
        return {
            "day": day,
            "zone": _named(lived_in, self._zones),
            **take(by_zone, lived_in),
            "expansion": self._population.household_expansion,
        }

    def _fleet(self, day: int) -> dict[str, Any]:
        """Vehicles owned at the end of the day, by kind of owner and type."""
        population = self._population
        kinds = [*(kind.name.lower() for kind in CarrierKind), "shipper"]
        kind = np.concatenate(
            [population.carriers.kind, np.full(len(population.shippers.site), len(kinds) - 1)]
        )
        counts = np.array([population.fleet[kind == k].sum(axis=0) for k in range(len(kinds))])
        owner, vehicle_type = np.nonzero(counts)
        return {
            "day": day,
            "owner": _named(owner, kinds),
            "vehicle_type": _named(vehicle_type, list(self._settings.vehicles)),
            "vehicles": counts[owner, vehicle_type],
            "expansion": self._expansion(owner == CarrierKind.PARCEL),
        }

    def _shippers(self) -> dict[str, Any]:
        population, shippers = self._population, self._population.shippers
        return {
            "shipper_id": population.owner(np.arange(len(shippers.site))) + 1,
            **self._place(shippers.site),
            "commodity": _named(shippers.commodity, list(self._settings.commodities)),
            "employees": shippers.employees,
            "flow_kg_day": shippers.flow_kg_day,
            "customers": np.bincount(population.customers.shipper, minlength=len(shippers.site)),
            "carrier_id": shippers.carrier + 1,
            "expansion": population.freight_expansion,
        }

    def _carriers(self) -> dict[str, Any]:
        carriers = self._population.carriers
        return {
            "carrier_id": np.arange(len(carriers.site)) + 1,
            "kind": _named(carriers.kind, [kind.name.lower() for kind in CarrierKind]),
            **self._place(carriers.site),
            "expansion": self._expansion(carriers.kind == CarrierKind.PARCEL),
        }

    def _place(self, site: np.ndarray) -> dict[str, Any]:
        x_km, y_km = self._population.sites.xy_km[site].T
        return {"zone": self._zone_of(site), "x_km": x_km, "y_km": y_km}
