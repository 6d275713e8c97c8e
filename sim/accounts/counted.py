"""The part of the accounts that goes into the tables: what was done for the orders of the run's own days."""

from collections.abc import Mapping, Sequence
from dataclasses import fields

import numpy as np

from agents.state.columns import Table, rows_where, stack, take
from scenarios.settings.pollutants import EMITTED
from sim.accounts.driven import Accounts, per_tour
from sim.events import sample

_OF_LEGS = {
    **dict.fromkeys(("tour", "leg", "from_site", "site"), np.int32),
    **dict.fromkeys(("depart_h", "arrive_h", "service_h", "driving_h", "queue_h"), np.float64),
    **dict.fromkeys(("km", "load_kg", "fuel_l", "electricity_kwh", *EMITTED, "charges"), np.float64),
}
_OF_RIDES = {
    **{"tour": np.int32, "shipment": np.int64, "outcome": np.int8, "commodity": np.int16, "day": np.int16},
    **dict.fromkeys(("weight_kg", "pickup_h", "drop_h", "km", "co2_kg", "share", "expansion"), np.float64),
}


def expand(tours: Table, rides: Table, counts: np.ndarray, begins_on_counted_day: np.ndarray) -> None:
    """Say how many real tours each one stands for: as many as its loads do, each by its share.

    A tour's `expansion` takes only the rides that `counts`, and its `real_expansion` takes all. A shift's
    tour has no loads. It brings its own expansion, and counts by the day on which it begins.
    """
    tour = rides["tour"]
    # A load that is carried no distance still has its tour in the tables.
    rides["share"] = sample.shares_of_tours(tours, tour, np.maximum(rides["share"], 1e-12))
    real_tours = rides["share"] * rides["expansion"]
    of_shifts = np.where(tours["rides"] == 0, tours["expansion"], 0.0)
    tours["real_expansion"] = of_shifts + per_tour(tours, rides, real_tours)
    tours["expansion"] = of_shifts * begins_on_counted_day + per_tour(tours, rides, real_tours * counts)


def share_money(tours: Table, rides: Table, counts: np.ndarray) -> None:
    """Give each ride its `cost` and `charges`, so that the counted ones add up to their tours' once expanded.

    A tour is expanded by its loads' tonne-km, while its cost goes by their `cost_share`. The two part where
    loads differ in their expansion, or only some count. The counted loads' shares are then scaled alike.
    """
    tour = rides["tour"]
    borne = per_tour(tours, rides, rides["cost_share"] * rides["expansion"] * counts)
    scale = np.divide(tours["expansion"], borne, out=np.ones(len(borne)), where=borne > 0)
    share = rides["cost_share"] * np.where(counts, scale[tour], 1)
    for name in ("cost", "charges"):
        rides[name] = share * tours[name][tour]


def counted(accounts: Accounts, counts: np.ndarray) -> Accounts:
    """Keep all the tours, but only the other rows that count, and only the columns that tables show."""
    tour_counts = accounts.tours["expansion"] > 0
    return Accounts(
        tours=accounts.tours,
        legs=_kept(accounts.legs, _OF_LEGS, tour_counts[accounts.legs["tour"]]),
        rides=_kept(accounts.rides, _OF_RIDES, counts),
        pauses=take(accounts.pauses, np.flatnonzero(tour_counts[accounts.pauses["tour"]])),
    )


def _kept(rows: Table, types: Mapping[str, type], wanted: np.ndarray) -> Table:
    these = rows_where(wanted)
    return {name: np.ascontiguousarray(rows[name][these], dtype) for name, dtype in types.items()}


def as_one(parts: Sequence[Accounts]) -> Accounts:
    """Join accounts end to end."""
    first_tour = 0
    for part in parts:
        for rows in (part.legs, part.rides, part.pauses):
            rows["tour"] += first_tour
        first_tour += len(part.tours["id"])
    return Accounts(*(stack([getattr(part, table.name) for part in parts]) for table in fields(Accounts)))
