"""The whole event layer: its parts put together, and the way into it for each day's shipments."""

from array import array
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any

import numpy as np
from loky import cpu_count

from agents.carriers.ownership import Ownership
from agents.offers.market import Market
from agents.offers.scheduled import Sailing
from agents.shippers.receivers import Receivers
from agents.state.columns import Table
from agents.state.drivers import first_drivers
from agents.state.population import Population
from agents.state.streams import Streams
from calibration.compiling import Shortcuts
from scenarios import Stage
from sim.events.charging.chargers import Chargers
from sim.events.depot import Depot, DepotTools, Dispatcher, working_hours
from sim.events.fleet import Fleets
from sim.events.handovers import Handovers
from sim.events.load_board import LoadBoard
from sim.events.on_road.bays import Bays
from sim.events.on_road.driving import driver_limits
from sim.events.on_road.journey import Conditions
from sim.events.on_road.roads import DayPaths, PeakHours
from sim.events.plans.decisions import OwnRules
from sim.events.plans.kernel_tables import KernelTables
from sim.events.plans.planner import Planner, PlanningTools
from sim.events.services import Line
from sim.events.shifts import ShiftDispatcher
from sim.events.state.clock import Clock
from sim.events.state.records import DOOR, NOBODY, as_loads
from sim.events.state.store import Store
from sim.events.state.tours import TourLog
from sim.events.trucks import Trucks

_SKIPPED = -1  # as the handler of a stage that a shipment does not have
_CHUNK = 100_000  # loads passed to their depots at a time
_MOST_THREADS = 4
_COPIED_TO_LOADS = ("weight_kg", "ready_h", "absences", "expressway", "delay_per_h", "expansion")


class Logistics:
    """Turns the stages of each shipment's chain into depots and lines, and gives them its load.

    Attributes:
        clock, store, log: The time, the rows of loads and tours, and which tours are where.
        shifts: The way in for demand sources that make whole shifts.
        chargers: Those at depots and on the way, with the record of what they have drawn.
        threads: The cores that the events leave free.
    """

    def __init__(
        self,
        population: Population,
        market: Market,
        ownership: Ownership,
        receivers: Receivers,
        streams: Streams,
        kernels: KernelTables,
    ) -> None:
        settings = market.settings
        start_h = 24.0 * (settings.first_day - 1)
        self._population = population
        self._market = market
        self._receivers = receivers
        self._streams = streams
        self._wage = market.expectations.wage.tolist()
        self._lateness = 2 * streams.uniform("working hours", population.owners.key) - 1
        self._first_driver = first_drivers(streams.uniform("driver", population.owners.key))
        self._peaks = PeakHours.of(settings)
        self._bays = Bays.at(population.sites.bays, start_h)
        self._fast = fast = Shortcuts()

        self.clock = clock = Clock(start_h)
        self.store = store = Store()
        self.log = TourLog()
        self.threads = ThreadPoolExecutor(min(max(cpu_count() - 1, 1), _MOST_THREADS))
        self._handovers = Handovers(store, fast)
        self.chargers = Chargers(
            clock=clock, store=store, population=population, market=market, vehicles=ownership.vehicles
        )
        self._fleets = Fleets(
            clock=clock,
            store=store,
            sites=population.sites,
            ownership=ownership,
            chargers=self.chargers,
            fast=fast,
        )
        self._board = LoadBoard(
            settings=settings,
            sites=population.sites,
            store=store,
            ownership=ownership,
            wage=self._wage,
            fast=fast,
        )
        self._trucks = Trucks(
            clock=clock,
            store=store,
            log=self.log,
            fleets=self._fleets,
            chargers=self.chargers,
            board=self._board,
            handovers=self._handovers,
            fast=fast,
        )
        self._planning_tools = PlanningTools(
            store=store,
            population=population,
            costs=market.costs,
            receivers=receivers,
            usual_types=market.expectations.choose_from,
            usual_charges=ownership.usual_charges,
            kernels=kernels,
            threads=self.threads,
            fast=fast,
        )
        self._depot_tools = DepotTools(
            clock=clock,
            store=store,
            trucks=self._trucks,
            own_rules=OwnRules(store, ownership, ownership.deciders, list(settings.vehicles)),
            first_h=start_h,
            has_kinds=market.cargo.has_kinds,
        )

        self.shifts = ShiftDispatcher(
            tools=self._planning_tools,
            expectations=market.expectations,
            own_rules=self._depot_tools.own_rules,
            trucks=self._trucks,
        )

        # These are made when first needed: most shippers never use most operations.
        self._planners: dict[int, Planner] = {}  # by stage type
        self._depots: dict[int, dict[int, int]] = {}  # as handlers, by stage type and queue
        self._dispatchers: dict[tuple[int, int], Dispatcher] = {}  # by stage type and carrier
        self._lines: dict[int, int] = {}  # as handlers
        self._queues = array("i")  # each handler's stage type, carrier and holder in turn

    def begin_day(self) -> None:
        """Give every part the day's rules."""
        settings = self._market.settings
        rules = self._market.costs.rules
        self._fast.clear()
        limits = driver_limits(rules)
        distances = self._population.sites.distances
        conditions = Conditions(
            day_ends_h=24.0 * rules.day,
            hours=self._receivers.hours,
            bays=self._bays,
            limits=limits,
            rates=self._market.costs.rates,
            peaks=self._peaks,
            paths=DayPaths.of(self._market.costs.tariff.paths, rules.day, distances, self._first_driver),
            handling_h_per_kg=settings.docks.minutes_per_t / 60 / 1000,
            max_attempts=settings.parcels.max_attempts,
        )
        self._trucks.begin_day(conditions)
        self._fleets.begin_day(rules, limits)
        self._board.begin_day(self._market.expectations.memory, limits)
        for planner in self._planners.values():
            planner.begin_day()

    def queues(self, handler: np.ndarray) -> Table:
        """Return the `stage_type`, `carrier` and `holder` of each of these handlers; -1 for a line."""
        rows = np.asarray(self._queues).reshape(-1, 3)[handler].astype(np.int64)
        return dict(zip(("stage_type", "carrier", "holder"), rows.T, strict=True))

    def standing_loads(self) -> np.ndarray:
        """Return the rows of every load that is not on a tour under way."""
        waiting = [load for handler in self._handovers.handlers for load in handler.waiting]
        planned = [load for tour in self.log.planned for load in self.store.rides_of(tour)["load"].tolist()]
        return np.asarray(self.store.rows.loads[waiting + planned])

    def send(self, shipments: Table, chain: list[Any]) -> None:
        """Make the loads of shipments that have a `shipment_id`, and give them to their first depots."""
        if not chain:
            raise ValueError(
                "an offer that has no entrance must give its orders a chain of at least one stage"
            )
        # Both are by stage and shipment.
        handlers = np.array([self._handlers(stage) for stage in chain])
        ends = np.array([stage.to for stage in chain])

        everyone = np.arange(handlers.shape[1])
        has_stage = handlers != _SKIPPED
        first = has_stage.argmax(axis=0), everyone
        last = len(chain) - 1 - has_stage[::-1].argmax(axis=0), everyone
        first_handler = handlers[first]
        columns = {
            "shipment": shipments["shipment_id"],
            "at": shipments["origin"],
            "to": ends[first],
            "door": ends[last],
            "stop_draw": self._streams.uniform("stops", shipments["key"]) * 2**16,
        }
        columns |= {name: shipments[name] for name in _COPIED_TO_LOADS if name in shipments}
        columns |= self._market.cargo.of_loads(shipments)
        if "absences" in columns:  # nobody is ever out at a locker
            columns["absences"] = columns["absences"] * (columns["door"] == shipments["door"])

        # With these two taken out, most loads have the same later stages as many others.
        handlers[first] = _SKIPPED
        ends[last] = DOOR
        columns |= self._later_stages(handlers[1:], ends[1:])

        rows = self.store.new_loads(len(everyone))
        for name, values in columns.items():
            self.store.rows.loads[name][rows] = values
        self._give_to_handlers(rows, first_handler, shipments)

    def _give_to_handlers(self, rows: np.ndarray, handler: np.ndarray, shipments: Table) -> None:
        """Give each handler its new loads, in order of readiness."""
        in_turn = np.lexsort((shipments["ready_h"], handler))
        for these in np.split(in_turn, range(_CHUNK, len(in_turn), _CHUNK)):
            loads = as_loads(rows[these])
            ready_h = shipments["ready_h"][these].tolist()
            weight_kg = shipments["weight_kg"][these].tolist()
            numbers, firsts = np.unique(handler[these], return_index=True)
            bounds = pairwise([*firsts.tolist(), len(these)])
            for number, (first, end) in zip(numbers.tolist(), bounds, strict=True):
                own = slice(first, end)
                self._handovers.handlers[number].accept(loads[own], ready_h[own], weight_kg[own])

    def _later_stages(self, handlers: np.ndarray, ends: np.ndarray) -> Table:
        """Return each load's `next_stage` and `stages_left`. Loads with the same later stages share them."""
        stages = len(handlers)
        if not stages:
            return {}
        ways = np.concatenate([handlers, ends * (handlers != _SKIPPED)])
        in_order = np.lexsort(ways)
        is_new_way = np.concatenate([[True], (np.diff(ways[:, in_order]) != 0).any(axis=0)])
        way_of_load = np.empty(len(in_order), np.int32)
        way_of_load[in_order] = np.cumsum(is_new_way) - 1
        next_stage = []
        stages_left = []
        for way in ways[:, in_order[is_new_way]].T.tolist():
            every_stage = zip(way[:stages], way[stages:], strict=True)
            onward = tuple((handler, end) for handler, end in every_stage if handler != _SKIPPED)
            next_stage.append(self._handovers.register(onward))
            stages_left.append(len(onward))
        return {
            "next_stage": np.array(next_stage, np.int32)[way_of_load],
            "stages_left": np.array(stages_left, np.int32)[way_of_load],
        }

    def _handlers(self, stage: Stage | Sailing) -> np.ndarray:
        """Return each order's depot or line for this stage."""
        if isinstance(stage, Sailing):
            lines, which = np.unique(stage.line, return_inverse=True)
            return np.array([self._line(line) for line in lines.tolist()])[which]

        # A queue belongs to a carrier, and holds the goods of one client or else of all.
        stage_type = self._market.expectations.number(stage)
        holder = stage.carrier if stage.client is None else stage.client
        queue = stage.carrier.astype(np.int64) * len(self._wage) + holder
        if stage.only is not None:
            queue = np.where(stage.only, queue, NOBODY)
        queues, first_order, which = np.unique(queue, return_index=True, return_inverse=True)
        known = self._depots.setdefault(stage_type, {NOBODY: _SKIPPED})
        depots = [known[one] if one in known else self._new_depot(stage_type, one) for one in queues.tolist()]

        if stage.returns_with is not None:
            handlers: list[Any] = self._handovers.handlers
            far_depots = self._handlers(stage.returns_with)[first_order].tolist()
            for depot, far_depot in zip(depots, far_depots, strict=True):
                if depot != _SKIPPED:
                    handlers[depot].backhaul = None if far_depot == _SKIPPED else handlers[far_depot]
        return np.array(depots)[which]

    def _new_depot(self, stage_type: int, queue: int) -> int:
        stage = self._market.expectations.types[stage_type]
        carrier, holder = divmod(queue, len(self._wage))
        if stage_type not in self._planners:
            self._planners[stage_type] = Planner(self._planning_tools, stage_type, stage)
        dispatcher = self._dispatchers.get((stage_type, carrier))
        if dispatcher is None:
            open_h, cutoff_h = working_hours(stage.tour, self._lateness.item(carrier))
            dispatcher = Dispatcher(
                owner=carrier,
                home=self._population.owners.site.item(carrier),
                wage=self._wage[carrier],
                open_h=open_h,
                cutoff_h=cutoff_h,
                has_own_rules=self._depot_tools.own_rules.applies.item(carrier),
            )
            if holder != carrier:  # it will have a queue for each client
                self._dispatchers[stage_type, carrier] = dispatcher
        handlers = self._handovers.handlers
        number = self._depots[stage_type][queue] = len(handlers)
        handlers.append(Depot(self._depot_tools, self._planners[stage_type], dispatcher, number))
        self._queues.extend((stage_type, carrier, holder))
        return number

    def _line(self, line: int) -> int:
        if line not in self._lines:
            population = self._population
            handlers = self._handovers.handlers
            opposite = line ^ 1
            ports = population.ports.ravel()[[line, opposite]]
            self._lines[line] = len(handlers)
            handlers.append(
                Line(
                    settings=self._market.settings,
                    clock=self.clock,
                    store=self.store,
                    log=self.log,
                    handovers=self._handovers,
                    number=len(handlers),
                    line=line,
                    terminals=population.owners.site[ports].tolist(),
                    booked_kg=self._market.scheduled.booked_kg,
                )
            )
            self._queues.extend((NOBODY, NOBODY, NOBODY))
        return self._lines[line]
