"""The result tables: the simulation's numbered columns, spelt out with names and ids."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from agents.carriers.vehicles import Vehicles
from agents.offers.market import Market
from agents.sources.source import DemandSource
from agents.state.columns import Table, take
from agents.state.population import OwnerKind, Population
from agents.synthesis.depots import depot_keys
from scenarios import Scenario
from scenarios.settings.logistics import CALLS, DRAYAGE, OPERATIONS, PARCEL, PURPOSES, SERVICE
from scenarios.settings.modes import TRUCK
from scenarios.settings.pollutants import EMITTED, EMITTED_BY_SHIPMENT
from scenarios.settings.vehicles.standards import EmissionStandards
from sim.accounts.driven import Accounts
from sim.accounts.ledger import REASONS, STATES
from sim.events.charging.sessions import Place
from sim.events.state.records import Outcome, Pause
from sim.results.figures.boundary import Boundary
from sim.results.figures.expansion import OwnerExpansion
from sim.results.tables.charging import ChargingAccounts
from sim.results.tables.vehicles import VehicleAccounts

TABLES = (
    *("shipments", "tours", "legs", "loads", "pauses", "sailings", "shopping"),
    *("fleet", "vehicles", "shippers", "carriers", "charging"),
)
Frames = dict[str, pd.DataFrame]  # by the name of their table
_OPERATIONS = (*OPERATIONS, PARCEL, DRAYAGE)


def _named(codes: np.ndarray, names: Sequence[str]) -> pd.Categorical:
    """Text for each code. A code of -1, or an empty name, is missing."""
    renumbered, dtype = _categories(tuple(names))
    return pd.Categorical.from_codes(renumbered[codes], dtype=dtype, validate=False)


@lru_cache(maxsize=32)
def _categories(names: tuple[str, ...]) -> tuple[np.ndarray, pd.CategoricalDtype]:
    known = pd.Index([name for name in dict.fromkeys(names) if name], dtype=str)
    renumbered = np.append(known.get_indexer(pd.Index(names, dtype=str)), -1)
    return renumbered.astype(np.min_scalar_type(-len(known) - 2)), pd.CategoricalDtype(known)


def _ids(rows: np.ndarray, first: int) -> Any:
    return pd.arrays.IntegerArray(rows + np.int32(first), rows < 0)


def _pick(table: Table, *names: str) -> Table:
    return {name: table[name] for name in names}


class Tables:
    """Makes the rows of every result table but `links`."""

    def __init__(
        self,
        scenario: Scenario,
        population: Population,
        market: Market,
        vehicles: Vehicles,
        sources: Sequence[DemandSource],
        modes: list[str],
        replication: int,
    ) -> None:
        self._settings = scenario.settings
        self._zones = scenario.zones.ids
        self._depots = scenario.register.depots if scenario.register else None
        self._listed_ids = scenario.register.firms.id if scenario.register else np.empty(0)
        self._population = population
        self._types = market.expectations.types
        self._modes = modes
        self._owners_of_shifts = np.concatenate([[], *(source.kept["owner"] for source in sources)])
        self._replication = replication
        self._owners = OwnerExpansion(population, sources)
        self._vehicles = VehicleAccounts(population, vehicles, market.costs)
        self._charging = ChargingAccounts(scenario, population.sites, vehicles)
        self._boundary = Boundary(scenario)
        self._service_modes = [service.mode for service in self._settings.services.values()]

    def observe(self, truck_tours: Table) -> None:
        """Every day's are to pass through here, whether they count or not."""
        self._owners.observe(truck_tours)

    def of_tours(self, accounts: Accounts) -> Frames:
        """The frames share their memory with the columns given, here and below."""
        tours = accounts.tours
        counts = tours["expansion"] > 0
        by_road = tours["service"] < 0
        self._vehicles.note_driven(tours["vehicle"][counts & by_road])
        self._charging.note_tours(tours)
        frames = self._frames(
            tours=self._tours(take(tours, np.flatnonzero(counts & by_road))),
            legs=self._legs(accounts.legs, tours),
            loads=self._loads(accounts.rides, tours),
            pauses=self._pauses(accounts.pauses, tours),
            sailings=self._sailings(take(tours, np.flatnonzero(counts & ~by_road))),
        )
        self._boundary.mark_legs(frames["legs"])
        return frames

    def of_shipments(self, closed: Table) -> Frames:
        frames = self._frames(shipments=self._shipments(closed))
        self._boundary.mark_shipments(frames["shipments"])
        return frames

    def of_day(self, day: int, shopping: Table, truck_tours: Table) -> Frames:
        return self._frames(shopping=self._shopping(day, shopping), fleet=self._fleet(day, truck_tours))

    def of_vehicles(self) -> Frames:
        rows = self._vehicles.listed(self._owners.expansion)
        standards = EmissionStandards(self._settings)
        vehicles = {
            "vehicle_id": rows["vehicle_id"],
            "carrier_id": self._population.owners.id[rows["owner"]],
            "vehicle_type": _named(rows["vehicle_type"], list(self._settings.vehicles)),
            "model_year": rows["model_year"],
            "standard": _named(standards.of(rows["vehicle_type"], rows["model_year"]), standards.names),
            **_pick(rows, "first_day", "last_day", "cost", "charges", "expansion"),
        }
        return self._frames(vehicles=vehicles)

    def of_charging(self, draws: Table) -> Frames:
        rows = self._charging.counted(draws)
        charging = {
            "day": (rows["start_h"] // 24).astype(np.int16) + 1,
            "vehicle_id": rows["vehicle"],
            "vehicle_type": _named(rows["vehicle_type"], list(self._settings.vehicles)),
            "carrier_id": self._population.owners.id[rows["owner"]],
            "tour_id": rows["tour_id"],
            "place": _named(rows["place"], [place.name.lower() for place in Place]),
            "site": _named(rows["public_site"], list(self._settings.charging.public.sites or {})),
            "zone": _named(rows["zone"], self._zones),
            "x_km": rows["xy_km"][:, 0],
            "y_km": rows["xy_km"][:, 1],
            **_pick(rows, "start_h", "end_h", "kwh", "battery_kwh", "queue_h", "expansion"),
        }
        return self._frames(charging=charging)

    def of_agents(self) -> Frames:
        return self._frames(shippers=self._shippers(), carriers=self._carriers())

    def _frames(self, **columns: dict[str, Any]) -> Frames:
        first = {"replication": np.int16(self._replication)}
        return {name: pd.DataFrame(first | table, copy=False) for name, table in columns.items()}

    def _of_stage(self, tours: Table, attribute: str) -> pd.Categorical:
        return _named(tours["stage_type"], [getattr(kind, attribute) for kind in self._types])

    def _zone_of(self, site: np.ndarray) -> Any:
        return _named(self._population.sites.zone[site], self._zones)

    def _terminal(self, end: int) -> pd.Categorical:
        """By line, the zone where it starts (0) or ends (1)."""
        ports = self._population.ports[:, [end, 1 - end]].ravel()
        return self._zone_of(self._population.owners.site[ports])

    def _commodity(self, codes: np.ndarray) -> pd.Categorical:
        return _named(codes + 1, [PARCEL, *self._settings.commodities])

    def _mode(self, tours: Table) -> pd.Categorical:
        return _named(tours["service"] + 1, [TRUCK, *self._service_modes])

    def _shipments(self, rows: Table) -> dict[str, Any]:
        population = self._population
        parcel = rows["household"] >= 0
        other = [np.int8(_OPERATIONS.index(name)) for name in (PARCEL, DRAYAGE)]
        operation = np.select([parcel, rows["line"] >= 0], other, rows["operation"])
        return {
            **_pick(rows, "day", "shipment_id"),
            "order_key": rows["key"].view(np.int64),
            "shipper_id": _ids(rows["shipper"], population.first_shipper + 1),
            "household_id": _ids(rows["household"], population.first_household_id),
            "origin_zone": _named(rows["origin_zone"], self._zones),
            "destination_zone": _named(rows["destination_zone"], self._zones),
            "board_zone": self._terminal(0).take(rows["line"], allow_fill=True),
            "alight_zone": self._terminal(1).take(rows["line"], allow_fill=True),
            "commodity": self._commodity(rows["commodity"]),
            **_pick(rows, "weight_kg", "distance_km"),
            "mode": _named(
                np.where(parcel, len(self._modes), rows["mode"]) + 1, ["none", *self._modes, TRUCK]
            ),
            "operation": _named(operation + 1, ["none", *_OPERATIONS]),
            "status": _named(rows["status"], STATES),
            "reason": _named(rows["reason"], REASONS),
            **_pick(rows, *(f"{state}_kg" for state in STATES), "ready_h", "delivered_h", "failed_attempts"),
            **_pick(rows, "tonne_km", *EMITTED_BY_SHIPMENT, "expected_cost", "cost", "charges"),
            "expansion": rows["expansion"],
        }

    def _tours(self, rows: Table) -> dict[str, Any]:
        operation = self._of_stage(rows, "operation")
        is_service = operation.isin([SERVICE])
        rows = rows | {"empty_km": np.where(operation.isin(CALLS), 0.0, rows["empty_km"])}
        return {
            "day": rows["day"],
            "tour_id": rows["id"],
            "carrier_id": self._population.owners.id[rows["owner"]],
            "vehicle_id": rows["vehicle"].astype(np.int64),
            "vehicle_type": _named(rows["vehicle_type"], list(self._settings.vehicles)),
            "purpose": _named(is_service.astype(np.int8), PURPOSES),
            "operation": operation,
            "stage": self._of_stage(rows, "name"),
            **_pick(rows, "capacity_kg", "peak_load_kg", "peak_volume_m3"),
            **_pick(rows, "start_h", "end_h", "finished", "stops", "km", "empty_km"),
            **_pick(
                rows,
                "tonne_km",
                "driving_h",
                "queue_h",
                "rest_h",
                "fuel_l",
                "gas_kg",
                "electricity_kwh",
                *EMITTED,
            ),
            **_pick(rows, "co2_speed_curves_kg", "co2_ton_km_kg", "cost", "charges", "expansion"),
        }

    def _legs(self, rows: Table, tours: Table) -> dict[str, Any]:
        tour = rows["tour"]
        xy_km = self._population.sites.xy_km
        return {
            "day": tours["day"][tour],
            "tour_id": tours["id"][tour],
            "leg": rows["leg"],
            "mode": self._mode(tours).take(tour),
            "vehicle_type": _named(tours["vehicle_type"], list(self._settings.vehicles)).take(tour),
            "operation": self._of_stage(tours, "operation").take(tour),
            "from_zone": self._zone_of(rows["from_site"]),
            "to_zone": self._zone_of(rows["site"]),
            **self._named_sites(rows["site"]),
            **{
                f"{end}_{axis}_km": xy_km[site, k].astype(np.float32)
                for end, site in (("from", rows["from_site"]), ("to", rows["site"]))
                for k, axis in enumerate("xy")
            },
            **_pick(rows, "depart_h", "arrive_h", "service_h", "driving_h", "queue_h", "km", "load_kg"),
            **_pick(rows, "fuel_l", "electricity_kwh", *EMITTED, "charges"),
            "expansion": tours["expansion"][tour],
        }

    def _loads(self, rows: Table, tours: Table) -> dict[str, Any]:
        return {
            "day": tours["day"][rows["tour"]],
            "tour_id": tours["id"][rows["tour"]],
            "shipment_id": rows["shipment"],
            "mode": self._mode(tours).take(rows["tour"]),
            "commodity": self._commodity(rows["commodity"]),
            **_pick(rows, "weight_kg", "pickup_h", "drop_h", "km", "co2_kg"),
            "outcome": _named(rows["outcome"], [outcome.name.lower() for outcome in Outcome]),
            "order_day": rows["day"],
            **_pick(rows, "share", "expansion"),
        }

    def _sailings(self, rows: Table) -> dict[str, Any]:
        return {
            "day": rows["day"],
            "tour_id": rows["id"],
            "service": _named(rows["service"], list(self._settings.services)),
            "mode": _named(rows["service"], self._service_modes),
            "load_kg": rows["peak_load_kg"],
            **_pick(rows, "capacity_kg", "start_h", "end_h", "finished", "km", "tonne_km", *EMITTED),
            **_pick(rows, "cost", "charges", "expansion"),
        }

    def _shopping(self, day: int, by_zone: Table) -> dict[str, Any]:
        lived_in = np.flatnonzero(by_zone["adults"])
        return {
            "day": np.int16(day),
            "zone": _named(lived_in, self._zones),
            **take(by_zone, lived_in),
            "expansion": self._population.household_expansion,
        }

    def _fleet(self, day: int, tours: Table) -> dict[str, Any]:
        rows = self._vehicles.post_day(tours, self._owners.expansion, counts=day >= 1)
        return {
            "day": np.int16(day),
            "owner": _named(rows["owner"], self._population.kinds),
            "vehicle_type": _named(rows["vehicle_type"], list(self._settings.vehicles)),
            **_pick(rows, "vehicles", "cost", "charges", "expansion"),
        }

    def _pauses(self, rows: Table, tours: Table) -> dict[str, Any]:
        tour = rows["tour"]
        return {
            "day": tours["day"][tour],
            "tour_id": tours["id"][tour],
            "leg": rows["leg"].astype(np.int32),
            "reason": _named(rows["reason"], [reason.name.lower() for reason in Pause]),
            **_pick(rows, "start_h", "end_h", "km"),
            "expansion": tours["expansion"][tour],
        }

    def _shippers(self) -> dict[str, Any]:
        population = self._population
        shippers = population.shippers
        sectors = list(self._settings.sectors)
        sector = population.firms.sector[shippers.firm]
        return {
            "shipper_id": population.owner(np.arange(len(shippers.site))) + 1,
            "firm": pd.array(self._firm_ids(shippers.firm), str),
            "sector": _named(sector, sectors),
            **self._place(shippers.site),
            "commodity": _named(shippers.commodity, list(self._settings.commodities)),
            "employees": shippers.employees,
            "flow_kg_day": shippers.flow_kg_day,
            "customers": np.bincount(population.customers.shipper, minlength=len(shippers.site)),
            "carrier_id": shippers.carrier + 1,
            "expansion": shippers.expansion,
        }

    def _named_sites(self, site: np.ndarray) -> dict[str, Any]:
        """Return the column `to_site`, if the scenario has `[sites]`."""
        named = self._population.named_sites
        if not named:
            return {}
        which = pd.Index(named.values()).get_indexer(pd.Index(site))
        return {"to_site": pd.Categorical.from_codes(which, pd.Index(named, dtype=str))}

    def _firm_ids(self, rows: np.ndarray) -> list[str]:
        """Return some firms' ids in the user's register. A generated firm is `sector/zone/number`."""
        firms = self._population.firms
        sectors = list(self._settings.sectors)
        columns = firms.sector, self._population.sites.zone[firms.site], firms.number, firms.listed
        return [
            self._listed_ids[listed] if listed >= 0 else f"{sectors[sector]}/{self._zones[zone]}/{number + 1}"
            for sector, zone, number, listed in zip(
                *(column[rows].tolist() for column in columns), strict=True
            )
        ]

    def _carriers(self) -> dict[str, Any]:
        owners = self._population.owners
        rows = np.flatnonzero(owners.kind != OwnerKind.SHIPPER)
        return {
            "carrier_id": owners.id[rows],
            "kind": _named(owners.kind[rows], self._population.kinds),
            **self._listed_carriers(owners.key[rows]),
            "sector": _named(owners.sector[rows], list(self._settings.sectors)),
            "employees": owners.employees[rows],
            "pays_itself": np.isin(rows, self._owners_of_shifts),
            **self._place(owners.site[rows]),
            "expansion": self._owners.expansion[rows],
        }

    def _listed_carriers(self, keys: np.ndarray) -> dict[str, Any]:
        """Return the column `carrier`, with the ids of the user's list of depots, if there is one."""
        if self._depots is None or not len(self._depots.id):
            return {}
        ids = pd.Series(self._depots.id, depot_keys(self._depots))
        return {"carrier": pd.array(ids.reindex(keys, fill_value="").tolist(), str)}

    def _place(self, site: np.ndarray) -> dict[str, Any]:
        x_km, y_km = self._population.sites.xy_km[site].T
        return {"zone": self._zone_of(site), "x_km": x_km, "y_km": y_km}
