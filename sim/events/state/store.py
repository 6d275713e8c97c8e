"""Room for the rows of loads, tours and vehicles. The arrays are replaced as they grow, so hold no view."""

from collections.abc import Sequence

import numpy as np

from agents.state.columns import repeat, slices
from sim.events.state.records import LOAD, RIDE, STOP, TOUR, VEHICLE, Loads, Tour, as_loads

_PLACES = ("first_stop", "stops"), ("first_ride", "rides")  # the fields of a tour that say where these lie


def _whole(rows: np.ndarray) -> np.ndarray:
    """The same rows without their fields, which numpy would copy one by one."""
    return rows.view(f"V{rows.itemsize}")


def grown(rows: np.ndarray, used: int, needed: int) -> np.ndarray:
    return rows if needed <= len(rows) else _in_new_room(rows[:used], 2 * needed)


def _in_new_room(rows: np.ndarray, size: int) -> np.ndarray:
    room = np.zeros(size, rows.dtype)  # memory is not taken until it is written to
    _whole(room)[: len(rows)] = _whole(rows)
    return room


def rows_of(first: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows of several runs, one after another, and the run that each belongs to."""
    run, rank = repeat(counts)
    return first[run] + rank, run


class Store:
    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        self.loads, self.vehicles = np.zeros(0, LOAD), np.zeros(0, VEHICLE)
        self.tours, self.stops, self.rides = np.zeros(0, TOUR), np.zeros(0, STOP), np.zeros(0, RIDE)
        self.used = (0, 0, 0)  # rows of tours, stops and rides
        self._loads_used, self._vehicles_used = 0, 1
        self._free = np.empty(0, np.int64)

    def new_loads(self, count: int) -> np.ndarray:
        """Blank rows."""
        reused, self._free = self._free[:count], self._free[count:]
        first, end = self._loads_used, self._loads_used + count - len(reused)
        self.loads, self._loads_used = grown(self.loads, first, end), end
        return np.concatenate([reused, np.arange(first, end)])

    def free_loads(self, rows: np.ndarray) -> None:
        _whole(self.loads)[rows] = _whole(np.zeros(1, LOAD))
        self._free = np.concatenate([self._free, rows])

    def split(self, loads: Loads, capacity_kg: float, expanded: bool = False) -> Loads:
        """These loads, the heavier ones parted into full vehicle loads and a remainder.

        Where room is `expanded`, a load takes that of all the loads that it stands for.
        """
        pieces = loads[:]
        for row, weight_kg in zip(loads, self.loads["weight_kg"][loads].tolist(), strict=True):
            most_kg = capacity_kg / float(self.loads["expansion"][row]) if expanded else capacity_kg
            if weight_kg > most_kg:
                full, rest_kg = divmod(weight_kg, most_kg)
                added = self.new_loads(int(full) - (rest_kg == 0))
                _whole(self.loads)[added] = _whole(self.loads)[row]
                self.loads["weight_kg"][added] = most_kg
                self.loads["weight_kg"][row] = rest_kg or most_kg
                pieces.extend(added.tolist())
        return pieces

    def fill(
        self, loads: Loads, capacity_kg: float, now_h: float, expanded: bool = False
    ) -> tuple[Loads, Loads]:
        """Fill one vehicle with ready loads, oldest first. Returns those taken and those left."""
        taken, left, rows = as_loads(), as_loads(), self.loads.take(loads)
        room_kg = rows["weight_kg"] * rows["expansion"] * (1 - 1e-12) if expanded else rows["weight_kg"]
        for load, ready_h, kg in zip(loads, rows["ready_h"].tolist(), room_kg.tolist(), strict=True):
            if ready_h <= now_h and kg <= capacity_kg:
                capacity_kg -= kg
                taken.append(load)
            else:
                left.append(load)
        return taken, left

    def mean_expansion(self, loads: Loads) -> float:
        return float(np.add.reduce(self.loads["expansion"][loads]) / len(loads))

    def new_vehicle(self) -> int:
        """Its row, which is also its id."""
        self.vehicles = grown(
            self.vehicles, min(self._vehicles_used, len(self.vehicles)), self._vehicles_used + 1
        )
        self._vehicles_used += 1
        return self._vehicles_used - 1

    def reserve(self, tours: int, stops: int, rides: int) -> None:
        used_tours, used_stops, used_rides = self.used
        if used_tours + tours > len(self.tours):
            self.tours = grown(self.tours, used_tours, used_tours + tours)
        if used_stops + stops > len(self.stops):
            self.stops = grown(self.stops, used_stops, used_stops + stops)
        if used_rides + rides > len(self.rides):
            self.rides = grown(self.rides, used_rides, used_rides + rides)

    def add_tour(self, head: np.ndarray, stops: np.ndarray, rides: np.ndarray) -> int:
        """Write in a tour made by hand, and return its row."""
        self.reserve(1, len(stops), len(rides))
        row, first_stop, first_ride = self.used
        self.used = row + 1, first_stop + len(stops), first_ride + len(rides)
        self.stops[first_stop : self.used[1]], self.rides[first_ride : self.used[2]] = stops, rides
        self.tours[row] = head
        added = self.tours[row]
        added["first_stop"], added["stops"] = first_stop, len(stops)
        added["first_ride"], added["rides"] = first_ride, len(rides)
        return row

    def new_rides(self, loads: Loads, handler: int, pickup: int, drop: int, outcome: int) -> np.ndarray:
        rides, rows = np.zeros(len(loads), RIDE), self.loads.take(loads)
        for name in ("shipment", "weight_kg", "moved"):
            rides[name] = rows[name]
        rides["load"], rides["pickup"], rides["drop"], rides["outcome"] = loads, pickup, drop, outcome
        rides["handler"], rides["shared_kg"] = handler, rows["weight_kg"].sum() - rows["weight_kg"]
        return rides

    def stops_of(self, tour: Tour) -> np.ndarray:
        head = self.tours[tour.row]
        return self.stops[head["first_stop"] : head["first_stop"] + head["stops"]]

    def rides_of(self, tour: Tour) -> np.ndarray:
        head = self.tours[tour.row]
        return self.rides[head["first_ride"] : head["first_ride"] + head["rides"]]

    def rows_in(self, tours: Sequence[Tour]) -> int:
        """Their stops and rides."""
        rows = np.array([tour.row for tour in tours], np.int64)
        return int(self.tours["stops"][rows].sum() + self.tours["rides"][rows].sum())

    def close_gaps(self, tours: Sequence[Tour]) -> None:
        """Move these tours' stops and rides down over all others. The tours keep their own rows."""
        kept, used = np.array([tour.row for tour in tours], np.int64), [self.used[0]]
        for rows, (first, count), end in zip((self.stops, self.rides), _PLACES, self.used[1:], strict=True):
            kept, filled = kept[np.argsort(self.tours[first][kept], kind="stable")], 0
            for part in np.array_split(kept, len(slices(end)) + 1):
                counts = self.tours[count][part]
                moved = _whole(rows).take(rows_of(self.tours[first][part], counts)[0])
                self.tours[first][part] = filled + np.cumsum(counts) - counts
                _whole(rows)[filled : filled + len(moved)] = moved
                filled += len(moved)
            rows[filled:end].view(np.uint8)[:] = 0
            used.append(filled)
        self.used = used[0], used[1], used[2]

    def keep_only(self, tours: Sequence[Tour]) -> None:
        """Give back the memory of all other tours."""
        self.close_gaps(tours)
        kept = self.tours.take([tour.row for tour in tours]), self.stops, self.rides
        for row, tour in enumerate(tours):
            tour.row = row
        self.used = len(tours), *self.used[1:]
        self.tours, self.stops, self.rides = (
            _in_new_room(rows[:used], len(old))
            for rows, used, old in zip(kept, self.used, (self.tours, *kept[1:]), strict=True)
        )

    def open_shipments(self) -> tuple[np.ndarray, np.ndarray]:
        """Ids of shipments that have a load anywhere, or a ride on a kept tour; 0 may be among them."""
        return self.loads["shipment"][: self._loads_used], self.rides["shipment"][: self.used[2]]
