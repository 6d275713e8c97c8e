"""A battery's day: what a tour asks of it, leaving the depot, and coming home to charge."""

from math import ceil, inf

import numpy as np

from agents.carriers.vehicles import NO_REVIEW, Vehicles
from agents.offers.market import Market
from agents.state.columns import Table
from agents.state.population import Population
from sim.events import sample
from sim.events.charging.depots import STRATEGIES, DepotChargers, Parked
from sim.events.charging.on_the_way import OnTheWay
from sim.events.charging.sessions import ChargingLog, Place, Session, Spot
from sim.events.charging.supply import NO_KWH, Socket
from sim.events.state.clock import Clock
from sim.events.state.store import Store
from sim.events.state.tours import Tour

_ROUNDING_KWH = 1e-6


class Chargers:
    """Keeps every battery's state in its vehicle's row.

    Attributes:
        has_battery: By vehicle type. Tours of other types need not come here.
        has_listed_sites: Whether public chargers stand only where the scenario says, or else anywhere.
        on_the_way: Looks after a battery while its tour is out.
    """

    def __init__(
        self, *, clock: Clock, store: Store, population: Population, market: Market, vehicles: Vehicles
    ) -> None:
        settings = market.settings
        self._clock = clock
        self._store = store
        self._population = population
        self._market = market
        self._vehicles = vehicles
        self._rules = settings.charging.depots
        self._batteries = settings.batteries
        self._is_electric = np.array([battery.is_electric for battery in self._batteries])
        self._any_charge = np.zeros(len(self._batteries))
        self._depots: dict[int, DepotChargers] = {}  # by owner, for those with a vehicle on charge
        self._tours_out: set[int] = set()  # by id
        self.has_battery = [battery.can_run_out for battery in self._batteries]
        self.has_listed_sites = settings.charging.public.sites is not None
        self._log = ChargingLog(settings.charging.efficiency)
        self.on_the_way = OnTheWay(
            clock=clock,
            store=store,
            sites=population.sites,
            public_sites=market.charging_sites,
            vehicles=vehicles,
            costs=market.costs,
            log=self._log,
        )

    # Which vehicle may take a tour.

    def out_of_range(self, tour: Tour) -> np.ndarray:
        """Return by vehicle type whether it cannot do a tour, even with stops to charge.

        Only the types that the tour lists, and those of its best size, are looked at.
        """
        cannot = np.zeros(len(self._batteries), bool)
        if not self.has_listed_sites:
            return cannot
        is_candidate = self.of_best_size(tour)
        is_candidate[tour.truck_types] = True
        for vehicle_type in np.flatnonzero(is_candidate & self._is_electric).tolist():
            full_kwh = self._batteries[vehicle_type].kwh
            cannot[vehicle_type] = not self.on_the_way.can_finish(tour, vehicle_type, full_kwh)
        return cannot

    def of_best_size(self, tour: Tour) -> np.ndarray:
        """Return by vehicle type whether it is of the family that suits a tour best."""
        family = self._market.costs.family
        return np.asarray(family == family[tour.best_type])

    def least_charges(self, tour: Tour) -> list[np.ndarray]:
        """Return by vehicle type the kWh that a vehicle must have to be given a tour, in the order to try.

        First it is enough for the whole tour. Then it is enough to reach a public charger.
        """
        if tour.owner not in self._depots:  # all its batteries at home are full
            return [self._any_charge]
        fullest_kwh = self._read_batteries(tour.owner)
        for_whole_tour = self._any_charge.copy()
        with_a_stop = self._any_charge.copy()
        for vehicle_type in tour.truck_types:
            if vehicle_type not in fullest_kwh:
                continue
            for_whole_tour[vehicle_type] = self.on_the_way.wanted_kwh(tour, vehicle_type)
            with_a_stop[vehicle_type] = for_whole_tour[vehicle_type]
            kwh = fullest_kwh[vehicle_type]
            if not self.has_listed_sites:
                with_a_stop[vehicle_type] = 0
            elif kwh < for_whole_tour[vehicle_type] and self.on_the_way.can_finish(tour, vehicle_type, kwh):
                with_a_stop[vehicle_type] = kwh
        return [for_whole_tour - _ROUNDING_KWH, with_a_stop - _ROUNDING_KWH]

    def _read_batteries(self, owner: int) -> dict[int, float]:
        """Bring the rows of an owner's vehicles on charge up to date. Returns the most kWh in each type."""
        now_h = self._clock.now_h
        depot = self._depots[owner]
        self._catch_up(owner, now_h)
        rows = self._vehicles.rows
        kwh = rows["kwh"]
        types = rows["vehicle_type"]
        fullest_kwh: dict[int, float] = {}
        for vehicle, parked in depot.parked.items():
            kwh[vehicle] = min(depot.kwh_by(parked, now_h), parked.full_kwh)
            vehicle_type = types.item(vehicle)
            fullest_kwh[vehicle_type] = max(kwh.item(vehicle), fullest_kwh.get(vehicle_type, 0.0))
        return fullest_kwh

    # At the depot.

    def leave_depot(self, tour: Tour) -> None:
        """Unplug the vehicle that a tour has just been given."""
        depot = self._depots.get(tour.owner)
        if depot is not None and tour.vehicle in depot.parked:
            parked = depot.parked[tour.vehicle]
            depot.unplug(parked, self._clock.now_h, self.on_the_way.wanted_kwh(tour, tour.vehicle_type))
            tour.short_of_full_kwh = max(parked.full_kwh - parked.session.kwh, 0.0)
            self._vehicles.rows["kwh"][tour.vehicle] = min(parked.session.kwh, parked.full_kwh)
        self._tours_out.add(tour.id)
        self.on_the_way.plan_again(tour)

    def come_home(self, tour: Tour) -> None:
        """Plug in the vehicle of a tour that has ended."""
        self._tours_out.remove(tour.id)
        now_h = self._clock.now_h
        vehicle = self._vehicles.rows[tour.vehicle]
        vehicle["review_stop"] = NO_REVIEW
        battery = self._batteries[tour.vehicle_type]
        if not battery.is_electric or vehicle["kwh"] > battery.kwh - NO_KWH:
            vehicle["kwh"] = battery.kwh
            return

        home = self._store.stops_of(tour)["site"].item(-1)
        drivers = self._market.costs.rules.drivers[vehicle["use"]]
        stage = self._market.expectations.types[tour.stage_type]
        thinning = sample.Thinning(self._market.settings, self._population, stage)
        parked = Parked.on_arrival(
            session=Session(tour.vehicle, tour.id, Spot(Place.DEPOT, home, home), float(vehicle["kwh"])),
            socket=Socket(battery.depot_kw, thinning.of_vehicles(tour)),
            full_kwh=battery.kwh,
            now_h=now_h,
            began_h=float(vehicle["duty_ends_h"]) - drivers.duty_h,
            rest_h=drivers.rest_h,
        )
        if tour.owner not in self._depots:
            self._depots[tour.owner] = STRATEGIES[self._rules.strategy](self._log, self._rules.limit_kw)
        depot = self._depots[tour.owner]
        depot.plug_in(parked, self._bays_of(tour.owner, depot))

    def _bays_of(self, owner: int, depot: DepotChargers) -> int:
        # A vehicle that has been sold is still charged for its last tour.
        vehicles = max(int(self._vehicles.owned[owner] @ self._is_electric), len(depot.parked) + 1)
        return ceil(vehicles / self._rules.vehicles_per_bay)

    def take_draws(self, until_h: float) -> Table:
        """Hand out the record of the charging that is over by a time, for the tours that have ended.

        With inf, every battery at a depot is filled first.
        """
        for owner in list(self._depots):
            self._catch_up(owner, until_h)
        return self._log.take(but_for=self._tours_out if until_h < inf else set())

    def _catch_up(self, owner: int, time_h: float) -> None:
        depot = self._depots[owner]
        for parked in depot.catch_up(time_h):
            self._vehicles.rows["kwh"][parked.session.vehicle] = parked.full_kwh
        if not depot.parked:
            del self._depots[owner]
