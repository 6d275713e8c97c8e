"""What each stage is expected to cost, and how the tours that were driven change that."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from agents.offers.costs import Costs
from agents.offers.estimates import Estimate, Haul, Hauliers, estimate, road_charges, way_back
from agents.offers.tariff import Tariff
from agents.state.columns import Table, groups, take
from agents.state.population import Population
from scenarios import Stage, TourType
from scenarios.policies.rules import FOR_HIRE, OWN_ACCOUNT
from scenarios.settings.logistics import CALLS, OWN_OPERATIONS

_LOT_CLASSES_KG = (100.0, 1000.0)
_CLASSES = 2 * (len(_LOT_CLASSES_KG) + 1)  # local and long haul, by lot
# Loads a day at which their own experience counts for half.
_TRUST_IN_MARKET = 0.05
_TRUST_IN_ZONE = 5.0

Learn = Callable[[np.ndarray | None, np.ndarray, np.ndarray], np.ndarray]  # holders, expected, realised


class StageType(NamedTuple):
    """What stays the same about a `Stage` from order to order."""

    operation: str
    name: str
    tour: TourType
    handling_h: float
    collects: bool
    pooled: bool
    spot_market: bool

    @property
    def use(self) -> int:
        return OWN_ACCOUNT if self.operation in (*OWN_OPERATIONS, *CALLS) else FOR_HIRE


@dataclass
class _Experience:
    """Of one stage type. The arrays of holders have local hauls first, and then long ones."""

    shared_kg: np.ndarray
    experienced: np.ndarray
    smoothed: np.ndarray  # real cost, the formula's, and loads a day; by class and zone
    factor: np.ndarray  # by class and zone
    today: np.ndarray = field(init=False)
    today_shared: np.ndarray = field(init=False)  # kg and loads, by holder

    def __post_init__(self) -> None:
        self.begin_day()

    def begin_day(self) -> None:
        self.today = np.zeros_like(self.smoothed)
        self.today_shared = np.zeros((2, len(self.shared_kg)))


class _Formula(NamedTuple):
    """What the formula says of some rides, and where each one's experience is kept."""

    estimate: Estimate
    haul: Haul
    loaded_h: np.ndarray  # at the wheel
    queue: np.ndarray
    cell: np.ndarray


class Expectations:
    """Two things are learnt. Whoever holds a queue learns how much else shares a load's truck. The market
    learns the ratio of real cost to the formula's, by distance, lot and zone, and so sees return loads.

    `rides` have `carrier`, `holder`, the sites `at` and `to`, `weight_kg` and `expressway`.

    Attributes:
        choose_from: By owner and vehicle type, whether it would use that type. `Ownership` sets it.
        memory: The share of what it knew that the market kept last night.
    """

    def __init__(self, population: Population, costs: Costs, zones: int) -> None:
        self._population = population
        self._costs = costs
        self._zones = zones
        self.types: list[StageType] = []
        self._experience: list[_Experience] = []
        self.wage = costs.wage(population.owners.employees)
        self.choose_from = np.zeros((len(self.wage), len(costs.family)), bool)
        self.memory = 1.0

    def number(self, stage: Stage) -> int:
        """Its type's position in `types`."""
        kind = StageType(*(getattr(stage, name) for name in StageType._fields))
        if kind not in self.types:
            # A busy local round says nothing of who else has goods for a distant region, unless it pools
            # them.
            first_kg = stage.tour.first_tour.shared_kg
            alone = stage.name == "direct" and stage.tour.first_tour.pickups == 1
            shared_kg = np.repeat([first_kg, 0.0 if alone else first_kg], len(self.wage))
            cells = _CLASSES * self._zones
            self.types.append(kind)
            self._experience.append(
                _Experience(shared_kg, np.zeros(len(shared_kg), bool), np.zeros((3, cells)), np.ones(cells))
            )
        return self.types.index(kind)

    def estimate(self, number: int, rides: Table) -> tuple[Estimate, np.ndarray]:
        """With what has been learnt. Also returns each load's own hours at the wheel."""
        found = self._formula(number, rides)
        formula = found.estimate
        factor = self._experience[number].factor[found.cell]
        learnt = formula._replace(per_shipment=factor * formula.per_shipment, per_kg=factor * formula.per_kg)
        return learnt, found.loaded_h

    def charges(self, tariff: Tariff, number: int, rides: Table) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return each ride's vehicle type, its part of its tour's km, and by type its part of the charges."""
        stage = self.types[number]
        found = self._formula(number, rides)
        km, charges = road_charges(tariff, stage.tour, stage.use, found.haul, found.estimate.share)
        return found.estimate.vehicle_type, km, charges

    def claims(self, rides: Table) -> Table:
        """For rides that have a `stage_type` (-1 on a ship or train): the `claim` that each has on its tour's
        cost, which is the formula's figure, and where `observe` is to note it."""
        found = {"claim": rides["weight_kg"].copy()} | {
            name: np.zeros(len(rides["at"]), np.int64) for name in ("queue", "cell")
        }
        for number, rows in groups(rides["stage_type"]):
            if number >= 0:
                these = rides if len(rows) == len(rides["at"]) else take(rides, rows)
                formula, _, _, found["queue"][rows], found["cell"][rows] = self._formula(number, these)
                found["claim"][rows] = np.maximum(
                    formula.per_shipment + formula.per_kg * these["weight_kg"], 1e-9
                )
        return found

    def observe(self, rides: Table) -> None:
        """Note rides that have their `claims`, `driving_cost`, `shared_kg` and whether they `arrived`."""
        for number, rows in groups(rides["stage_type"]):
            if number >= 0:
                seen = self._experience[number]
                arrived = rides["arrived"][rows] * 1.0
                cell = rides["cell"][rows]
                queue = rides["queue"][rows]
                amounts = rides["driving_cost"][rows], arrived * rides["claim"][rows], arrived
                seen.today += [np.bincount(cell, amount, len(seen.factor)) for amount in amounts]
                np.add.at(seen.today_shared[0], queue, rides["shared_kg"][rows].astype(float))
                np.add.at(seen.today_shared[1], queue, 1.0)

    def learn(self, learn: Learn) -> None:
        """End the day. Until a holder has seen a tour of its own, it goes by the market's."""
        owners = len(self.wage)
        self.memory = float(learn(None, np.ones(1), np.zeros(1))[0])
        for seen in self._experience:
            if not seen.today_shared[1].any():
                continue
            for half in (slice(owners), slice(owners, None)):
                kg, loads = seen.today_shared[:, half]
                shared_kg = seen.shared_kg[half]
                if (holder := np.flatnonzero(loads)).size:
                    seen.experienced[half][holder] = True
                    shared_kg[holder] = learn(holder, shared_kg[holder], kg[holder] / loads[holder])
                    others = np.flatnonzero(~seen.experienced[half])
                    shared_kg[others] = learn(
                        others, shared_kg[others], np.full(len(others), kg.sum() / loads.sum())
                    )
            # A class that nobody used today keeps what is known of it.
            used = np.repeat(seen.today[2].reshape(_CLASSES, -1).any(axis=1), self._zones)
            smoothed = learn(None, seen.smoothed.ravel(), seen.today.ravel()).reshape(3, -1)
            seen.smoothed = np.where(used, smoothed, seen.smoothed)
            by_zone = seen.smoothed.reshape(3, _CLASSES, -1)
            market = _ratio(by_zone.sum(axis=2, keepdims=True), 1.0, _TRUST_IN_MARKET)
            seen.factor = _ratio(by_zone, market, _TRUST_IN_ZONE).ravel()
            seen.begin_day()

    def _formula(self, number: int, rides: Table) -> _Formula:
        """Apply the formula to some rides of one stage type."""
        stage = self.types[number]
        haul, loaded_km, loaded_h = self._haul(stage, rides)
        is_far = loaded_km > self._costs.settings.carriers.long_haul_km
        queue = is_far * len(self.wage) + rides["holder"]
        hauliers = Hauliers(rides["carrier"], self.wage, self.choose_from)
        shared_kg = self._experience[number].shared_kg[queue]
        formula = estimate(self._costs, stage.tour, stage.use, haul, hauliers, rides["weight_kg"], shared_kg)
        lot_class = is_far * (_CLASSES // 2)
        for edge_kg in _LOT_CLASSES_KG:
            lot_class += rides["weight_kg"] > edge_kg
        return _Formula(formula, haul, loaded_h, queue, lot_class * self._zones + haul.origin_zone)

    def _haul(self, stage: StageType, rides: Table) -> tuple[Haul, np.ndarray, np.ndarray]:
        """Return each ride's way from the depot and back, and the km and hours of its loaded leg."""
        costs = self._costs
        sites = self._population.sites
        home = self._population.owners.site[rides["carrier"]]
        legs = sites.round_trips(home, rides["at"], rides["to"])  # to the load, with it, and home
        km = legs[:, 0]
        hours = legs[:, 1]
        paid_back = way_back(costs, km[1]) if stage.spot_market else 1.0

        def all_the_way(by_leg: np.ndarray) -> np.ndarray:
            return np.asarray(by_leg[0] + by_leg[1] + paid_back * by_leg[2])

        tolls: np.ndarray | float = 0.0
        if rides["expressway"].any():
            fast_h, fast_tolls = costs.by_expressway(km, hours)
            hours = np.where(rides["expressway"], fast_h, hours)
            tolls = all_the_way(rides["expressway"] * fast_tolls)
        ends = rides["at"], rides["to"]
        zones = sites.zone.take(ends[0]).astype(np.int64), sites.zone.take(ends[1]).astype(np.int64)
        places = zones
        if costs.rules.polygon_bans:
            places = sites.places(costs.rules, ends[0]), sites.places(costs.rules, ends[1])
        return Haul(all_the_way(km), all_the_way(hours), *zones, places, tolls), km[1], hours[1]


def _ratio(sums: np.ndarray, prior: np.ndarray | float, trust: float) -> np.ndarray:
    """Real over expected cost, drawn toward the prior where it rests on few loads."""
    real, formula, loads = sums
    own = np.divide(real, formula, out=np.zeros(real.shape), where=formula > 0)
    return np.asarray((loads * own + trust * prior) / (loads + trust))
