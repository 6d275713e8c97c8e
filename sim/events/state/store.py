"""Room for the rows of loads and tours."""

from collections.abc import Collection, Sequence

import numpy as np

from agents.state.columns import grown, repeat, resized, slices, whole_rows
from calibration.compiling import Shortcuts
from sim.events.state.follow_ons import are_direct_from, follow_on_tours
from sim.events.state.pieces import count_pieces, cut_into_pieces
from sim.events.state.records import LOAD, RIDE, STOP, TOUR, USED, Loads, Outcome, Rows, as_loads
from sim.events.state.tours import Tour


def rows_of(first: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows of several runs, one after another, and the run that each belongs to."""
    run, rank = repeat(counts)
    return first[run] + rank, run


class Store:
    """Holds the rows of loads, tours, stops and rides.

    Attributes:
        rows: The arrays. They are replaced as they grow, so keep no view of them.
        first_follow_on: The id of the first shipment after the last day, once that day has come.
    """

    def __init__(self) -> None:
        self._tour_columns: dict[str, np.ndarray] = {}  # every `Tour` reads through this one dict
        self._fast = Shortcuts()
        self.first_follow_on: int | None = None
        self.clear()

    def clear(self) -> None:
        self.rows = Rows(
            tours=np.zeros(0, TOUR),
            stops=np.zeros(0, STOP),
            rides=np.zeros(0, RIDE),
            loads=np.zeros(0, LOAD),
            used=np.zeros(1, USED),
        )
        self._loads_used = 0
        self._free_loads = np.empty(0, np.int64)

    # Loads.

    def new_loads(self, count: int) -> np.ndarray:
        """Return the numbers of so many blank rows."""
        reused = self._free_loads[:count]
        self._free_loads = self._free_loads[count:]
        first = self._loads_used
        self._loads_used += count - len(reused)
        if self._loads_used > len(self.rows.loads):
            self.rows = self.rows._replace(loads=grown(self.rows.loads, first, self._loads_used))
        return np.concatenate([reused, np.arange(first, self._loads_used)])

    def free_loads(self, loads: np.ndarray) -> None:
        whole_rows(self.rows.loads)[loads] = whole_rows(np.zeros(1, LOAD))
        self._free_loads = np.concatenate([self._free_loads, loads])

    def volumes_m3(self, loads: Loads) -> np.ndarray:
        return np.asarray(self.rows.loads["weight_kg"][loads] * self.rows.loads["m3_per_kg"][loads])

    def room_taken_kg(self, loads: Loads, capacity_kg: float, volume_m3: float) -> np.ndarray:
        """Return how much of a truck's payload each load takes: its weight, or more if it is bulky."""
        by_volume_kg = self.volumes_m3(loads) / volume_m3 * capacity_kg
        return np.asarray(np.maximum(self.rows.loads["weight_kg"][loads], by_volume_kg))

    def heaviest_unit_kg(self, loads: Loads) -> float:
        """Return the weight of the heaviest load that cannot be cut, or 0 if all can."""
        these = self.rows.loads.take(loads)
        return float(these["weight_kg"].max(where=these["is_unit"], initial=0.0))

    def split(self, loads: Loads, most_kg: np.ndarray) -> Loads:
        """Part each load that is heavier than its `most_kg` into full pieces and a remainder.

        Returns the loads, followed by the new pieces.
        """
        count = self._fast[count_pieces](self.rows.loads, loads, most_kg)
        if not count:
            return loads
        added = self.new_loads(count)
        self._fast[cut_into_pieces](self.rows.loads, loads, most_kg, added)
        return loads + as_loads(added)

    def fill(self, loads: Loads, takes_kg: np.ndarray, room_kg: float, now_h: float) -> tuple[Loads, Loads]:
        """Fill one vehicle with ready loads, oldest first. Returns those taken and those left.

        `takes_kg` is how much of the room each load takes.
        """
        taken = as_loads()
        left = as_loads()
        ready = (self.rows.loads["ready_h"][loads] <= now_h).tolist()
        for load, is_ready, kg in zip(loads, ready, takes_kg.tolist(), strict=True):
            if is_ready and kg <= room_kg:
                room_kg -= kg
                taken.append(load)
            else:
                left.append(load)
        return taken, left

    def open_shipments(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the ids of shipments that have a load anywhere, and of those with a ride on a kept tour.

        0 may be among them.
        """
        rows = self.rows
        return rows.loads["shipment"][: self._loads_used], rows.rides["shipment"][: rows.used["rides"][0]]

    def are_direct_follow_ons(self, loads: Loads) -> bool:
        """Say whether all these loads were ordered after the last day, and have a single stage."""
        return self._fast[are_direct_from](self.rows.loads, loads, self.first_follow_on)

    def shipments_to_meet(self) -> np.ndarray:
        """Return the shipment of each load that an order placed today could still meet. 0 may be among them.

        It cannot meet a load that is delivered. Nor can it catch up with one that has come to the last of
        several stages, unless that is waiting for a second attempt.
        """
        loads = self.rows.loads[: self._loads_used]
        rides = self.rows.rides[: self.rows.used["rides"][0]]
        is_ahead = loads["moved"] & (loads["stages_left"] == 0) & (loads["attempts"] == 0)
        shipments = np.where(is_ahead, 0, loads["shipment"])
        shipments[rides["load"][rides["outcome"] == Outcome.DELIVERED]] = 0
        return shipments

    def free_follow_ons(self, tours: Sequence[Tour], but_for_types: np.ndarray) -> np.ndarray:
        """Say which truck tours carried follow-on loads alone, and free those of their loads that arrived.

        Tours by the vehicle types that are marked in `but_for_types` are left out.
        """
        is_follow_on, arrived = follow_on_tours(
            self.rows, _numbers(tours), self.first_follow_on, but_for_types
        )
        self.free_loads(arrived)
        return np.asarray(is_follow_on)

    # Tours, with their stops and rides.

    @property
    def stops_and_rides_used(self) -> int:
        _, stops, rides = self.rows.used.item(0)
        return int(stops + rides)

    def reserve(self, *, tours: int = 0, stops: int = 0, rides: int = 0) -> None:
        """Make room for so many more rows, which compiled code may then fill."""
        rows = self.rows
        tours_used, stops_used, rides_used = rows.used.item(0)
        if tours_used + tours > len(rows.tours):
            self._set_tours(grown(rows.tours, tours_used, tours_used + tours))
        if stops_used + stops > len(rows.stops):
            self.rows = self.rows._replace(stops=grown(rows.stops, stops_used, stops_used + stops))
        if rides_used + rides > len(rows.rides):
            self.rows = self.rows._replace(rides=grown(rows.rides, rides_used, rides_used + rides))

    def tour_at(self, row: int) -> Tour:
        return Tour(self._tour_columns, row)

    def tours_in(self, first_row: int, end_row: int) -> list[Tour]:
        if end_row == first_row:  # as after half of all plans
            return []
        return [Tour(self._tour_columns, row) for row in range(first_row, end_row)]

    def new_tour(self) -> Tour:
        """Return a blank tour, with no stops or rides."""
        self.reserve(tours=1)
        row = self.rows.used["tours"].item()
        self.rows.used["tours"] += 1
        whole_rows(self.rows.tours)[row] = whole_rows(np.zeros(1, TOUR))[0]
        return self.tour_at(row)

    def set_route(self, tour: Tour, stops: np.ndarray, rides: np.ndarray) -> None:
        """Give a tour these stops and rides, in place of any that it had."""
        self.reserve(stops=len(stops), rides=len(rides))
        rows = self.rows
        _, tour.first_stop, tour.first_ride = rows.used.item(0)
        tour.stops = len(stops)
        tour.rides = len(rides)
        self.stops_of(tour)[:] = stops
        self.rides_of(tour)[:] = rides
        rows.used["stops"] += len(stops)
        rows.used["rides"] += len(rides)

    def new_rides(self, loads: Loads, *, handler: int, pickup: int, drop: int, outcome: int) -> np.ndarray:
        """Make a ride for each of some loads that travel together, to pass to `set_route`."""
        these = self.rows.loads.take(loads)
        rides = np.zeros(len(loads), RIDE)
        for name in ("shipment", "weight_kg", "moved"):
            rides[name] = these[name]
        rides["load"] = loads
        rides["handler"] = handler
        rides["pickup"] = pickup
        rides["drop"] = drop
        rides["outcome"] = outcome
        rides["shared_kg"] = these["weight_kg"].sum() - these["weight_kg"]
        return rides

    def stops_of(self, tour: Tour) -> np.ndarray:
        first = tour.first_stop
        return self.rows.stops[first : first + tour.stops]

    def rides_of(self, tour: Tour) -> np.ndarray:
        first = tour.first_ride
        return self.rows.rides[first : first + tour.rides]

    def records_of(self, tours: Collection[Tour]) -> np.ndarray:
        """Return a copy of these tours' rows."""
        return self.rows.tours.take(_numbers(tours))

    def stops_and_rides_in(self, tours: Sequence[Tour]) -> int:
        rows = _numbers(tours)
        return int(self.rows.tours["stops"][rows].sum() + self.rows.tours["rides"][rows].sum())

    def close_gaps(self, tours: Sequence[Tour]) -> None:
        """Move these tours' stops and rides down over all others. The tours keep their own rows."""
        kept = _numbers(tours)
        self._move_down(self.rows.stops, kept, first="first_stop", count="stops")
        self._move_down(self.rows.rides, kept, first="first_ride", count="rides")

    def keep_only(self, tours: Sequence[Tour]) -> None:
        """Give back the memory of all other tours. Those that are kept get new rows."""
        self.close_gaps(tours)
        rows = self.rows
        _, stops_used, rides_used = rows.used.item(0)
        self._set_tours(resized(self.records_of(tours), len(rows.tours)))
        self.rows = self.rows._replace(
            stops=resized(rows.stops[:stops_used], len(rows.stops)),
            rides=resized(rows.rides[:rides_used], len(rows.rides)),
        )
        rows.used["tours"] = len(tours)
        for row, tour in enumerate(tours):
            tour.row = row

    def _move_down(self, array: np.ndarray, kept: np.ndarray, *, first: str, count: str) -> None:
        """`first` and `count` name the fields of a tour that say where its rows of this array lie."""
        tours = self.rows.tours
        end = int(self.rows.used[count][0])
        in_order = kept[np.argsort(tours[first][kept], kind="stable")]
        filled = 0
        for part in np.array_split(in_order, len(slices(end)) + 1):
            counts = tours[count][part]
            old_rows, _ = rows_of(tours[first][part], counts)
            whole_rows(array)[filled : filled + len(old_rows)] = whole_rows(array).take(old_rows)
            tours[first][part] = filled + np.cumsum(counts) - counts
            filled += len(old_rows)
        array[filled:end].view(np.uint8)[:] = 0
        self.rows.used[count] = filled

    def _set_tours(self, tours: np.ndarray) -> None:
        self.rows = self.rows._replace(tours=tours)
        self._tour_columns.update({name: tours[name] for name in TOUR.names or ()})


def _numbers(tours: Collection[Tour]) -> np.ndarray:
    return np.array([tour.row for tour in tours], np.int64)
