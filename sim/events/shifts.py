"""The way into the event layer for the demand sources that make whole shifts."""

from collections import Counter

import numpy as np

from agents.offers.expectations import Expectations
from agents.sources.source import DemandSource, Shifts
from agents.state.columns import groups
from scenarios import Stage, TourType
from sim.events.plans.decisions import OwnRules
from sim.events.plans.planner import Planner, PlanningTools
from sim.events.plans.shifts import SHIFT, SHIFT_STOP, Haulier, ShiftTerms, lay_out_shifts
from sim.events.trucks import Trucks


class ShiftDispatcher:
    """Lays out each shift for the size of vehicle that it names, and sends it on its way.

    Attributes:
        stops_left_out: By the name of their source, the real stops of the run's own days that no vehicle
            could reach.
    """

    def __init__(
        self, *, tools: PlanningTools, expectations: Expectations, own_rules: OwnRules, trucks: Trucks
    ) -> None:
        self.stops_left_out: Counter[str] = Counter()
        self._tools = tools
        self._expectations = expectations
        self._own_rules = own_rules
        self._trucks = trucks
        self._settings = tools.costs.settings

    def send(self, source: DemandSource, work: Shifts, day: int) -> None:
        """Send a day's shifts. One that its own size may not drive is tried with all the source's sizes."""
        stops = np.zeros(len(work.stops["site"]), SHIFT_STOP)
        for name in SHIFT_STOP.names or ():
            stops[name] = work.stops[name]
        shifts = np.zeros(len(work.shifts["owner"]), SHIFT)
        for name in ("owner", "start_h", "expansion", "stops"):
            shifts[name] = work.shifts[name]
        shifts["first_stop"] = np.cumsum(shifts["stops"]) - shifts["stops"]

        names = list(self._settings.vehicles)
        for vehicle_type, rows in groups(work.shifts["vehicle_type"]):
            size = names[self._tools.costs.family[vehicle_type]]
            shifts[rows] = self._send(source, [size], shifts[rows], stops, leaves_out=False)
        refused = shifts[shifts["tours"] == 0]
        if not len(refused):
            return
        refused = self._send(source, source.sizes, refused, stops, leaves_out=True)
        left_out = np.where(refused["tours"], refused["stops_left_out"], np.maximum(refused["stops"] - 2, 1))
        if day >= 1 and left_out.any():
            self.stops_left_out[source.name] += left_out @ refused["expansion"]

    def _send(
        self,
        source: DemandSource,
        sizes: list[str],
        shifts: np.ndarray,
        stops: np.ndarray,
        *,
        leaves_out: bool,
    ) -> np.ndarray:
        """Send those shifts that some sizes of vehicle can drive. Returns the shifts, with their `tours`."""
        store = self._tools.store
        planner = self._planner(source, sizes)
        terms = ShiftTerms(
            stage_type=planner.number,
            wage=self._expectations.wage,
            leaves_out=leaves_out,
        )
        most_tours = len(shifts) + int(stops["ends_tour"].sum())
        store.reserve(tours=most_tours, stops=int(shifts["stops"].sum()) + most_tours)
        lay_out_shifts(store.rows, shifts, stops, terms, planner.distances, planner.limits, planner.prices)

        driven = shifts[shifts["tours"] > 0]
        for owner, first, count in driven[["owner", "first_tour", "tours"]].tolist():
            tours = store.tours_in(first, first + count)
            if self._own_rules.applies.item(owner):
                haulier = Haulier(owner, terms.wage.item(owner))
                for tour in tours:
                    self._own_rules.choose_trucks(tour, haulier, planner.limits, planner.prices)
            self._trucks.send_shift(tours, source.most_wait_h)
        return shifts

    def _planner(self, source: DemandSource, sizes: list[str]) -> Planner:
        """Return today's roads and prices for a source's tours with some sizes of vehicle."""
        nobody = np.empty(0, np.int64)
        tour = TourType(vehicles=sizes, open_h=0, cutoff_h=24, stop_minutes=0)
        number = self._expectations.number(Stage(source.operation, source.name, tour, nobody, nobody))
        return Planner(self._tools, number, self._expectations.types[number])
