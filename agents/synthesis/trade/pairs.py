"""The mode tree from zone to zone: its inputs for fitting, its logsum for distribution, and its shares."""

from collections.abc import Iterator, Sequence

import numpy as np

from agents.offers.costs import Costs
from agents.offers.lines import Lines
from agents.offers.modes import Modes, holding_cost, typical_lot_kg
from agents.offers.prices import ListPrices, Trip
from agents.offers.tariff import Tariff
from agents.state.columns import CHUNK, Table
from calibration.kernels import Logit, ModeLot
from scenarios.demand.control_totals import control_total
from scenarios.policies.in_force import former_rules
from scenarios.scenario import Scenario
from scenarios.settings.demand import JOINT
from scenarios.settings.modes import route_of

_OF_THE_GOODS = {"employees", "flow_kg_day", "value_per_kg", "holding_cost", "commodity", "weight_kg"}
_USUAL_KG_DAY = 500.0  # a customer's needs, where no commodity is named


class ZonePairs:
    """Trips run from centre to centre, but are never shorter than a zone's own mean trip. A commodity is
    represented by the median lot that a shipper of mean size sends to a customer of mean size."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self.lines = Lines(scenario)
        # Former prices apply, so that a policy's run starts from the same customers as its base.
        self._costs = Costs(Tariff.without_paths(scenario, former_rules(scenario.settings, scenario.zones)))
        self.lines.set_running(np.isfinite(self._costs.fares))
        self._logsums: dict[tuple[str, str], np.ndarray] = {}

    def table(
        self, commodity: str | None, alternatives: Sequence[str], origin: np.ndarray, destination: np.ndarray
    ) -> tuple[Table, Table]:
        """A tree's columns for some pairs of zones, and which of its alternatives each pair has."""
        boarding = len(self._scenario.zones) + np.arange(len(self.lines.hours))
        modes = Modes(
            self._scenario, ListPrices(self._costs, self.lines, self.lines.sites, boarding, self._trips)
        )
        goods = {} if commodity is None else self._goods(commodity, len(origin))
        flow_kg_day = goods.get("flow_kg_day", np.full(len(origin), _USUAL_KG_DAY))
        ends = {"origin": origin, "door": destination, "weight_kg": typical_lot_kg(flow_kg_day)}
        offered = modes.attributes(alternatives, ends)
        columns = offered.columns | modes.between(offered, ends) | goods
        if commodity is not None:
            lots = ModeLot(self._scenario.kernels[JOINT])
            alone = modes.truck_alone(lots.alternatives, ends)
            _, lot_kg = lots.draw(
                columns | alone.columns, lambda _: np.full(len(origin), 0.5), alone.available
            )
            columns["weight_kg"] = np.clip(lot_kg, *self._scenario.settings.shippers.lot_range_kg)
        return columns, offered.available

    def impedance(self, commodity: str) -> np.ndarray:
        """Minus the logsum, shifted so that its least value is 0; inf where no mode joins two zones."""
        name = self._scenario.settings.commodities[commodity].tree
        tree = Logit(self._scenario.kernels[name])
        key = name, commodity if tree.file.variables & _OF_THE_GOODS else ""
        if key not in self._logsums:
            logsum = np.concatenate([tree.logsum(*part) for part in self._parts(key[1] or None, tree)])
            best = logsum.max(initial=-1e300)
            self._logsums[key] = (best - logsum).reshape(len(self._scenario.zones), -1)
        return self._logsums[key]

    def mode_shares(self, commodity: str) -> dict[str, np.ndarray]:
        """The tree's share of each mode in each pair."""
        tree = Logit(self._scenario.kernels[self._scenario.settings.commodities[commodity].tree])
        chances = np.concatenate([tree.predict(*part) for part in self._parts(commodity, tree)])
        modes = np.array([route_of(name)[0] for name in tree.alternatives])
        zones = len(self._scenario.zones)
        return {str(mode): chances[:, modes == mode].sum(axis=1).reshape(zones, zones) for mode in modes}

    def _parts(self, commodity: str | None, tree: Logit) -> Iterator[tuple[Table, Table]]:
        zones = len(self._scenario.zones)
        for first in range(0, zones * zones, CHUNK):
            pairs = np.arange(first, min(first + CHUNK, zones * zones))
            yield self.table(commodity, tree.alternatives, *np.divmod(pairs, zones))

    def _trips(self, origin: np.ndarray, destination: np.ndarray) -> Trip:
        sites = self.lines.sites
        skims = self._scenario.skims
        km, hours = sites.trips(origin, destination)
        zone = sites.zone[origin]
        short = (zone == sites.zone[destination]) & (km < skims.distance_km[zone, zone])
        return np.where(short, skims.distance_km[zone, zone], km), np.where(
            short, skims.time_h[zone, zone], hours
        )

    def _goods(self, name: str, rows: int) -> Table:
        settings = self._scenario.settings
        zones = self._scenario.zones
        commodity = settings.commodities[name]
        rules = settings.shippers
        sectors = [settings.sectors[sector] for sector in commodity.shipper_sectors]
        establishments = max(sum(zones.quantity(sector.establishments).sum() for sector in sectors), 1)
        employees = max(sum(zones.quantity(sector.employees).sum() for sector in sectors) / establishments, 1)
        customers = commodity.shipper_share * establishments * rules.customers * np.sqrt(employees / 10)
        tonnes = control_total(settings, commodity, zones).tonnes or np.inf
        typical = {
            "employees": employees,
            "flow_kg_day": 1000 * min(tonnes / customers, rules.customer_t_per_day),
            "value_per_kg": commodity.value_per_kg,
            "holding_cost": holding_cost(self._scenario, np.array(commodity.value_per_kg)),
            "commodity": name,
        }
        return {key: np.broadcast_to(value, rows) for key, value in typical.items()}
