"""The tables of vehicles: `vehicles`, with a row for each, and `fleet`, which counts them day by day."""

import numpy as np

from agents.carriers.vehicles import Vehicles
from agents.offers.costs import Costs
from agents.state.columns import Table, grown
from agents.state.population import Population

_SUMS = np.dtype([("cost", float), ("charges", float), ("drove", bool)])


class VehicleAccounts:
    """Adds up what each vehicle costs to own on the counted days, beyond what its tours bear."""

    def __init__(self, population: Population, vehicles: Vehicles, costs: Costs) -> None:
        self._population = population
        self._vehicles = vehicles
        self._costs = costs
        self._sums = np.zeros(0, _SUMS)  # by vehicle, expanded

    def note_driven(self, ids: np.ndarray) -> None:
        """Note the vehicles of tours that are in the tables."""
        self._room()["drove"][ids] = True

    def post_day(self, tours: Table, expansion: np.ndarray, *, counts: bool) -> Table:
        """Post a day's fixed costs, and return the day's rows of `fleet`. `expansion` is by owner.

        The `cost` of a fleet is a calendar day's fixed cost, less the part that the day's `tours` bore.
        """
        rows = self._vehicles.rows
        ids = self._vehicles.owned_ids()
        truck = rows["use"][ids], rows["vehicle_type"][ids]
        real = expansion[rows["owner"][ids]]
        working_days = self._costs.settings.prices.working_days
        cost = real * self._costs.fixed_per_day[truck] * working_days / 365
        charges = real * self._costs.tariff.per_year[truck] / 365
        grants = real * rows["grant_per_year"][ids] / 365
        cost += real * rows["renewal_per_year"][ids] / 365 - grants
        charges -= grants
        borne = tours["fixed_cost"] * tours["real_expansion"]
        if counts:
            sums = self._room()
            sums["cost"][ids] += cost
            sums["charges"][ids] += charges
            np.subtract.at(sums["cost"], tours["vehicle"], borne)

        def by_kind_and_type(vehicles: np.ndarray, amounts: np.ndarray | None) -> np.ndarray:
            shape = len(self._population.kinds), self._vehicles.owned.shape[1]
            cell = (
                self._population.owners.kind[rows["owner"][vehicles]] * shape[1]
                + rows["vehicle_type"][vehicles]
            )
            return np.bincount(cell, amounts, shape[0] * shape[1]).reshape(shape)

        owned = by_kind_and_type(ids, None)
        all_borne = by_kind_and_type(tours["vehicle"], borne)
        cell = np.nonzero((owned > 0) | (all_borne != 0))
        mean_expansion = np.ones(len(cell[0]))
        np.divide(by_kind_and_type(ids, real)[cell], owned[cell], out=mean_expansion, where=owned[cell] > 0)
        return {
            "owner": cell[0],
            "vehicle_type": cell[1],
            "vehicles": owned[cell],
            "cost": (by_kind_and_type(ids, cost) - all_borne)[cell] / mean_expansion,
            "charges": by_kind_and_type(ids, charges)[cell] / mean_expansion,
            "expansion": mean_expansion,
        }

    def listed(self, expansion: np.ndarray) -> Table:
        """Return the vehicles that were owned on a counted day, or that worked for the run's orders."""
        days = self._costs.settings.days
        ids = self._vehicles.all_ids()
        rows = self._vehicles.rows[ids]
        sums = self._room()[ids]
        was_owned = (rows["first_day"] <= days) & (rows["last_day"] >= 1)
        these = np.flatnonzero(was_owned | sums["drove"] | (sums["cost"] != 0))
        listed = {name: rows[name][these] for name in ("owner", "vehicle_type", "model_year")}
        real = expansion[listed["owner"]]
        return listed | {
            "vehicle_id": ids[these],
            "first_day": rows["first_day"][these],
            "last_day": np.minimum(rows["last_day"][these], np.maximum(rows["first_day"][these], days)),
            "cost": sums["cost"][these] / real,
            "charges": sums["charges"][these] / real,
            "expansion": real,
        }

    def _room(self) -> np.ndarray:
        self._sums = grown(self._sums, len(self._sums), len(self._vehicles.rows))
        return self._sums
