"""The whole event layer: turns the stages of each shipment's chain into depots and lines."""

from array import array
from itertools import pairwise
from typing import Any, cast

import numpy as np

from agents.carriers.owner import Owner
from agents.offers.market import Market
from agents.offers.scheduled import Sailing
from agents.state.columns import Table
from agents.state.population import Population
from agents.state.streams import Streams
from scenarios import Stage
from sim.events.depot import Depot, Keeper
from sim.events.own_rules import OwnRules
from sim.events.planning import Planner
from sim.events.services import Line
from sim.events.state.records import DOOR, as_loads
from sim.events.trucks import Trucks
from sim.events.world import World

_SKIPPED = -1  # as the handler of a stage that a shipment does not have
_CHUNK = 100_000  # loads passed to their depots at a time
_GIVEN = ("weight_kg", "ready_h", "absences", "expressway", "delay_per_h", "expansion")


class Logistics:
    def __init__(self, world: World, population: Population, market: Market, streams: Streams) -> None:
        self.world, self._population, self._market, self._streams = world, population, market, streams
        wage, deciders = market.expectations.wage.tolist(), world.owners.deciders
        self._trucks, self._own_rules = Trucks(world, wage), OwnRules(world, wage)
        self._has_own_rules = deciders.overridden("choose_departure", Owner) | deciders.overridden(
            "choose_truck", Owner
        )
        self._lateness = 2 * streams.uniform("working hours", population.owners.key) - 1
        # Made when first needed: most shippers never use most operations.
        self._planners: dict[int, Planner] = {}
        self._depots: dict[int, dict[int, int]] = {}  # as handlers, by stage type and queue
        self._keepers: dict[tuple[int, int], Keeper] = {}  # of clients' queues, by stage type and carrier
        self._lines: dict[int, int] = {}  # as handlers
        self._queues = array("i")  # each handler's stage type, carrier and holder in turn

    def begin_day(self) -> None:
        self.world.begin_day()
        self._trucks.board.begin_day(self._market.expectations.memory)
        for planner in self._planners.values():
            planner.begin_day()

    def queues(self, handler: np.ndarray) -> Table:
        """The `stage_type`, `carrier` and `holder` of each of these handlers; -1 for a line."""
        rows = np.asarray(self._queues).reshape(-1, 3)[handler].astype(np.int64)
        return dict(zip(("stage_type", "carrier", "holder"), rows.T, strict=True))

    def standing_loads(self) -> np.ndarray:
        """Every load that is not on a tour under way."""
        store = self.world.store
        waiting = [load for handler in self.world.handlers for load in handler.waiting]
        planned = [load for tour in self.world.planned for load in store.rides_of(tour)["load"].tolist()]
        return np.asarray(store.loads[waiting + planned])

    def send(self, shipments: Table, chain: list[Any]) -> None:
        """Make the loads of shipments that have a `shipment_id`, and give them to their first depots."""
        if not chain:
            raise ValueError(
                "an offer that has no entrance must give its orders a chain of at least one stage"
            )
        handlers = np.array([self._handlers(stage) for stage in chain])
        sites, everyone = np.array([stage.to for stage in chain]), np.arange(handlers.shape[1])
        first, last = (
            (handlers != _SKIPPED).argmax(axis=0),
            len(chain) - 1 - (handlers[::-1] != _SKIPPED).argmax(axis=0),
        )
        first_handler, to, door = handlers[first, everyone], sites[first, everyone], sites[last, everyone]
        handlers[first, everyone], sites[last, everyone] = _SKIPPED, DOOR

        store = self.world.store
        rows = store.new_loads(len(everyone))
        columns = {"shipment": shipments["shipment_id"], "at": shipments["origin"], "to": to, "door": door}
        columns |= {name: shipments[name] for name in _GIVEN if name in shipments}
        columns |= {
            "luck": self._streams.uniform("stops", shipments["key"]) * 2**16,
            **self._onward(handlers[1:], sites[1:]),
        }
        if "absences" in columns:  # nobody is ever out at a locker
            columns["absences"] = columns["absences"] * (door == shipments["door"])
        for name, values in columns.items():
            store.loads[name][rows] = values

        in_turn = np.lexsort((shipments["ready_h"], first_handler))
        for these in np.split(in_turn, range(_CHUNK, len(in_turn), _CHUNK)):
            loads = as_loads(rows[these])
            ready_h, kg = (shipments[name][these].tolist() for name in ("ready_h", "weight_kg"))
            present, starts_at = np.unique(first_handler[these], return_index=True)
            for k, (a, b) in zip(present.tolist(), pairwise([*starts_at.tolist(), len(these)]), strict=True):
                self.world.handlers[k].accept(loads[a:b], ready_h[a:b], kg[a:b])

    def _onward(self, handlers: np.ndarray, sites: np.ndarray) -> Table:
        """Each load's `next_stage` and `stages_left`. Loads with the same later stages share them."""
        if not len(handlers):
            return {}
        ways = np.concatenate([handlers, sites * (handlers != _SKIPPED)])
        alike = np.lexsort(ways)
        begins = np.concatenate([[True], (np.diff(ways[:, alike]) != 0).any(axis=0)])
        way, starts = np.empty(len(alike), np.int32), []
        way[alike] = np.cumsum(begins) - 1
        for key in ways[:, alike[begins]].T.tolist():
            onward = tuple(
                stage
                for stage in zip(key[: len(handlers)], key[len(handlers) :], strict=True)
                if stage[0] != _SKIPPED
            )
            starts.append((self.world.register(onward), len(onward)))
        return dict(zip(("next_stage", "stages_left"), np.array(starts, np.int32)[way].T, strict=True))

    def _handlers(self, stage: Stage | Sailing) -> np.ndarray:
        """Each order's depot or line for this stage."""
        if isinstance(stage, Sailing):
            lines, which = np.unique(stage.line, return_inverse=True)
            return np.array([self._line(line) for line in lines.tolist()])[which]
        number, owners = self._market.expectations.number(stage), len(self._lateness)
        queue = stage.carrier.astype(np.int64) * owners + (
            stage.carrier if stage.client is None else stage.client
        )
        queues, first, which = np.unique(
            queue if stage.only is None else np.where(stage.only, queue, -1), True, True
        )
        known = self._depots.setdefault(number, {-1: _SKIPPED})
        found = [known[q] if q in known else self._new_depot(number, q) for q in queues.tolist()]
        if stage.returns_with is not None:
            for depot, other in zip(found, self._handlers(stage.returns_with)[first].tolist(), strict=True):
                if depot != _SKIPPED:
                    cast(Depot, self.world.handlers[depot]).backhaul = other
        return np.array(found)[which]

    def _new_depot(self, stage_type: int, queue: int) -> int:
        world, population = self.world, self._population
        kind = self._market.expectations.types[stage_type]
        carrier, holder = divmod(queue, len(self._lateness))
        if stage_type not in self._planners:
            thinning = population.network_share if kind.operation == "network" else 1.0
            thinning *= kind.pooled and world.settings.sample < 1
            self._planners[stage_type] = Planner(world, stage_type, kind, thinning)
        if (keeper := self._keepers.get((stage_type, carrier))) is None:
            own_rules = self._own_rules if self._has_own_rules[carrier] else None
            home, lateness = population.owners.site.item(carrier), self._lateness.item(carrier)
            keeper = Keeper.of(carrier, home, kind.tour, lateness, own_rules)
            if holder != carrier:
                self._keepers[stage_type, carrier] = keeper
        number = self._depots[stage_type][queue] = len(world.handlers)
        world.handlers.append(Depot(self._planners[stage_type], self._trucks, number, keeper))
        self._queues.extend((stage_type, carrier, holder))
        return number

    def _line(self, line: int) -> int:
        if line not in self._lines:
            world, population = self.world, self._population
            ends = population.owners.site[population.ports.ravel()[[line, line ^ 1]]].tolist()
            number = self._lines[line] = len(world.handlers)
            world.handlers.append(Line(world, number, line, ends, self._market.scheduled.booked_kg))
            self._queues.extend((-1, -1, -1))
        return self._lines[line]
