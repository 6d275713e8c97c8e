"""Each order's mode and lot: by its commodity's kernel, unless a captive mode takes it first."""

from collections.abc import Callable

import numpy as np

from agents.offers.lines import NONE
from agents.offers.market import Market
from agents.offers.modes import ModeAttributes, Modes, typical_lot_kg
from agents.offers.prices import QuotedPrices
from agents.shippers.lots import LotsOfKinds
from agents.shippers.tastes import with_lasting_tastes
from agents.state.columns import Table, groups, rows_where, take
from agents.state.deciders import Deciders
from agents.state.population import Population
from agents.state.streams import Streams
from calibration.kernels import Logit
from scenarios.policies.rules import FOR_HIRE, OWN_ACCOUNT
from scenarios.scenario import Scenario
from scenarios.settings.demand import JOINT
from scenarios.settings.modes import TRUCK, route_of

ANY_TRUCK = 2  # as a `road`, which otherwise is the one use of trucks that the mode leaves open
_ROAD = {"own": OWN_ACCOUNT, "hire": FOR_HIRE}
_STEADY_STATE_STEPS = 32

# Takes some customers and a row of keys for each. Returns the lots in kg that those keys would draw today.
TrialLots = Callable[[np.ndarray, np.ndarray], np.ndarray]


class ModeChoice:
    """Both choices give a table of `mode`, `line`, `road`, `expressway`, `weight_kg`, `distance_km` and
    `driving_h`. `goods` holds what the kernels read of each customer."""

    def __init__(
        self, scenario: Scenario, population: Population, market: Market, streams: Streams, deciders: Deciders
    ) -> None:
        self._settings = scenario.settings
        self._population = population
        self._streams = streams
        self._deciders = deciders
        self._scheduled = market.scheduled
        boarding = population.owners.site[population.ports].ravel()
        self._modes = Modes(scenario, QuotedPrices(market, population.sites, boarding))
        self._joint = LotsOfKinds(scenario.kernels[JOINT])

        chosen_by = [commodity.mode_choice for commodity in self._settings.commodities.values()]
        names = list(dict.fromkeys([JOINT, *chosen_by]))
        self._trees = [None if name == JOINT else Logit(scenario.kernels[name]) for name in names]
        self._tree_of = np.array([names.index(name) for name in chosen_by], np.int64)
        alternatives = [name for tree in self._trees for name in (tree or self._joint).alternatives]
        self.modes = list(dict.fromkeys([*(route_of(name)[0] for name in alternatives), *population.captive]))

    def next_orders(self, customer: np.ndarray, keys: np.ndarray, goods: Table) -> Table:
        """An order that finds its ship or train full is decided again without it."""
        ends = self._ends(customer, goods) | {"refused": np.empty((len(keys), 0), np.int64)}
        orders = self._choose(ends, keys, goods, steady=False)
        rows = np.arange(len(keys))
        captive = self._capture(orders, keys, ends)
        expansion = self._population.shippers.expansion[ends["shipper"]]
        while (rows := rows[orders["line"][rows] != NONE]).size:
            must_go = np.isinf(orders["driving_h"][rows]) | captive[rows]
            booking = {"key": keys[rows], "expansion": expansion[rows], "has_road": ~must_go}
            if not (rows := rows[~self._scheduled.book(take(orders, rows) | booking)]).size:
                break
            ends["refused"] = np.column_stack([ends["refused"], orders["line"]])
            for name, column in self._choose(
                take(ends, rows), keys[rows], take(goods, rows), steady=False
            ).items():
                orders[name][rows] = column
        return orders

    def last_orders(self, customer: np.ndarray, keys: np.ndarray, goods: Table) -> Table:
        """The orders being used up at a random moment, when a large lot is likelier than a small one."""
        ends = self._ends(customer, goods)
        orders = self._choose(ends, keys, goods, steady=True)
        self._capture(orders, keys, ends)
        return orders

    def trial_lots(self, customer: np.ndarray, keys: np.ndarray, goods: Table) -> np.ndarray:
        """Return the lots in kg that `next_orders` would draw, for a row of `keys` for each customer.

        The kernel alone decides, and nothing is booked.
        """
        ends = self._ends(customer, goods)
        has_tree = self._tree_of[self._population.shippers.commodity[ends["shipper"]]] > 0
        names = self._joint.alternatives
        lot_kg = np.empty(keys.shape)
        for by_tree, rows in groups(has_tree):
            if by_tree:
                offered = self._modes.truck_alone(names, take(ends, rows))
            else:
                offered = self._modes.attributes(names, take(ends, rows), quickest=True)
            lot_kg[rows] = self._lots(take(goods, rows), offered, keys[rows])
        return lot_kg

    def _lots(self, goods: Table, offered: ModeAttributes, keys: np.ndarray) -> np.ndarray:
        """Draw a lot for each key. `keys` has a row for each of the `goods`."""
        copies = keys.shape[1]
        draw = self._joint.sampler(goods | offered.columns, offered.available, copies)
        mode, lot_kg = draw(self._streams.for_kernel("mode and lot", keys.ravel()))
        flows = {"flow_kg_day": goods["flow_kg_day"].repeat(copies)}
        return self._limited(flows, mode, lot_kg).reshape(keys.shape)

    def _ends(self, customer: np.ndarray, goods: Table) -> Table:
        return self._population.ends(customer) | {"weight_kg": typical_lot_kg(goods["flow_kg_day"])}

    def _choose(self, ends: Table, keys: np.ndarray, goods: Table, steady: bool) -> Table:
        commodity = self._population.shippers.commodity[ends["shipper"]]
        orders: Table = {}
        for position, tree in enumerate(self._trees):
            has_this_tree = self._tree_of[commodity] == position
            rows = rows_where(has_this_tree)
            if has_this_tree.any() or not (orders or len(keys)):
                these = take(goods, rows), keys[rows], take(ends, rows), steady
                part = self._jointly(*these) if tree is None else self._by_tree(tree, *these)
                for name, column in part.items():
                    orders.setdefault(name, np.empty(len(keys), column.dtype))[rows] = column
        return orders

    def _jointly(self, goods: Table, keys: np.ndarray, ends: Table, steady: bool) -> Table:
        kernel = self._joint
        offered = self._modes.attributes(kernel.alternatives, ends, quickest=True)
        if steady:
            mode, lot_kg = self._size_weighted(goods, offered, keys)
        else:
            random = self._streams.for_kernel("mode and lot", keys)
            mode, lot_kg = self._deciders.decide(
                "choose_mode_and_lot",
                ends["shipper"],
                kernel,
                goods | offered.columns,
                offered.available,
                random,
            )
            mode = checked(mode, kernel.alternatives, offered.available, "choose_mode_and_lot")
            lot_kg = self._limited(goods, mode, lot_kg)
        return self._as_orders(kernel.alternatives, offered, mode, lot_kg)

    def _by_tree(self, tree: Logit, goods: Table, keys: np.ndarray, ends: Table, steady: bool) -> Table:
        """The lot comes first, as the joint kernel would have it for a truck, and the tree may read it."""
        alone = self._modes.truck_alone(self._joint.alternatives, ends)
        if steady:
            _, lot_kg = self._size_weighted(goods, alone, keys)
        else:
            lot_kg = self._lots(goods, alone, keys[:, None]).ravel()
        offered = self._modes.attributes(tree.alternatives, ends)
        table = goods | offered.columns | self._modes.between(offered, ends) | {"weight_kg": lot_kg}
        shipper_keys = self._population.shippers.key[ends["shipper"]]
        random = with_lasting_tastes(self._streams, "mode", keys, shipper_keys)
        chosen = self._deciders.decide("choose_mode", ends["shipper"], tree, table, offered.available, random)
        chosen = checked(chosen, tree.alternatives, offered.available, "choose_mode")
        return self._as_orders(tree.alternatives, offered, chosen, lot_kg)

    def _size_weighted(
        self, goods: Table, offered: ModeAttributes, keys: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Modes and lots in proportion to the lot's size, by Metropolis steps."""
        draw = self._joint.sampler(goods | offered.columns, offered.available)

        def propose(step: int) -> tuple[np.ndarray, np.ndarray]:
            mode, lot_kg = draw(self._streams.for_kernel("first lot", keys, step))
            return mode, self._limited(goods, mode, lot_kg)

        mode, lot_kg = propose(0)
        for step in range(1, _STEADY_STATE_STEPS):
            other_mode, other_kg = propose(step)
            accept = self._streams.uniform("first lot", keys, step) * lot_kg < other_kg
            mode = np.where(accept, other_mode, mode)
            lot_kg = np.where(accept, other_kg, lot_kg)
        return mode, lot_kg

    def _limited(self, goods: Table, mode: np.ndarray, lot_kg: np.ndarray) -> np.ndarray:
        """A customer that no mode reaches has no lot size, so it asks for a weekday's needs."""
        lot_kg = np.where(mode == NONE, goods["flow_kg_day"], lot_kg)
        return np.clip(lot_kg, *self._settings.shippers.lot_range_kg)

    def _as_orders(
        self, names: list[str], offered: ModeAttributes, chosen: np.ndarray, lot_kg: np.ndarray
    ) -> Table:
        """In each list the last entry is for `NONE`."""
        modes = [route_of(name)[0] for name in names]
        distances = [
            _ROAD.get(name.partition("_")[0], ANY_TRUCK) if mode == TRUCK else NONE
            for name, mode in zip(names, modes, strict=True)
        ]
        expressways = [
            road != NONE and name.endswith("expressway") for name, road in zip(names, distances, strict=True)
        ]
        lines = np.select([chosen == k for k in range(len(names))], [offered.line[n] for n in names], NONE)
        return {
            "mode": np.array([*map(self.modes.index, modes), NONE])[chosen],
            "line": lines.astype(np.int64),
            "road": np.array([*distances, NONE], np.int8)[chosen],
            "expressway": np.array([*expressways, False])[chosen],
            "weight_kg": lot_kg,
            "distance_km": offered.columns["distance_km"],
            "driving_h": offered.driving_h,
        }

    def _capture(self, orders: Table, keys: np.ndarray, ends: Table) -> np.ndarray:
        """Returns which orders a captive mode took. The draw does not look at the lot, so a share of orders
        is the same share of tonnes."""
        origin, destination = (self._population.sites.zone[ends[end]] for end in ("origin", "door"))
        commodity = self._population.shippers.commodity[ends["shipper"]]
        free = np.ones(len(keys), bool)
        for mode, shares in self._population.captive.items():
            carried = np.isin(
                list(self._settings.commodities), self._settings.captive_modes[mode].commodities
            )
            drawn = self._streams.uniform(f"captive/{mode}", keys) < shares[origin, destination]
            rows = np.flatnonzero(free & carried[commodity] & drawn)
            line = self._modes.lines(mode, take(ends, rows))[:, 0]
            rows = rows[line != NONE]
            line = line[line != NONE]
            orders["mode"][rows] = self.modes.index(mode)
            orders["line"][rows] = line
            orders["road"][rows] = NONE
            orders["expressway"][rows] = False
            free[rows] = False
        return ~free


def checked(chosen: np.ndarray, names: list[str], available: Table, decision: str) -> np.ndarray:
    """A subclass's choice must be one that can be carried out."""
    chosen = np.asarray(chosen, np.int64)
    for position, name in enumerate(names):
        if wrong := int(((chosen == position) & ~available[name]).sum()):
            raise ValueError(f"{decision} chose '{name}' for {wrong} orders for which it is not available")
    return chosen
