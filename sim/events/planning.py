"""Turn the loads waiting at a depot into tours."""

from dataclasses import dataclass
from itertools import pairwise
from math import inf

import numpy as np

from agents.sites import compact_groups
from sim.events.clock import midnight_before
from sim.events.records import Load, Ride, Stop, Tour
from sim.events.world import World
from sim.routing.solver import solve

_MOST_VISITS = 400  # routed at once; more are parted by area first, so that no large matrix is ever built
_GRACE_H = 0.25  # that any tour may wait for a vehicle


@dataclass(slots=True)
class _Visit:
    site: int
    loads: list[Load]
    weight_kg: float
    work_h: float = 0.0
    reach_h: float = 0.0  # from the start of a tour that goes there first
    alone_h: float = 0.0  # the length of a tour that goes nowhere else
    opens_h: float = 0.0
    closes_h: float = inf


@dataclass(slots=True)
class Planner:
    """Plans tours that leave `home`, collect, deliver and come back.

    The router orders the deliveries, and each tour first calls wherever its loads lie. A planner that
    `collects` does the opposite: it routes the pickups, and everything goes home.
    """

    world: World
    home: int
    capacity_kg: float
    stop_h: float
    first_dispatch_h: float  # time of day
    collects: bool = False

    def plan(self, loads: list[Load], now_h: float, long_hauls: bool) -> list[Tour]:
        """Loads that could not arrive before closing time today, but could tomorrow, are left out. So are
        those too far away for a day's tour, unless `long_hauls`."""
        sources = {self.home} if self.collects else {load.at for load in loads}
        source = next(iter(sources)) if len(sources) == 1 else self.home
        visits = self._bundle(loads)
        lead_h = self._time(visits, source, len(sources) > 1, now_h)

        tour_h, midnight = self.world.settings.drivers.tour_h, midnight_before(now_h)
        far, today = [], []
        for visit in visits:
            if visit.alone_h > tour_h or midnight + self.first_dispatch_h + visit.reach_h > visit.closes_h:
                visit.opens_h, visit.closes_h = 0.0, inf  # the driver will wait for the doors to open
                far.append(visit)
            elif now_h + visit.reach_h <= visit.closes_h:
                today.append(visit)

        tours = []
        if far and long_hauls:
            limit_h = tour_h + max(visit.alone_h for visit in far)
            tours += [self._tour(route, now_h, True) for route in self._routes(far, source, now_h, limit_h)]
        while today:  # receivers that open much later than the rest get a later wave
            start_h = max(now_h, min(visit.opens_h - visit.reach_h for visit in today))
            wave = [visit for visit in today if visit.opens_h - visit.reach_h <= start_h + tour_h / 2]
            today = [visit for visit in today if visit.opens_h - visit.reach_h > start_h + tour_h / 2]
            routes = self._routes(wave, source, start_h + lead_h, tour_h - lead_h)
            tours += [self._tour(route, start_h, False) for route in routes]
        return tours

    def _bundle(self, loads: list[Load]) -> list[_Visit]:
        """One visit a site, or several where its loads fill more than a truck."""
        by_site: dict[int, list[_Visit]] = {}
        for load in sorted(loads, key=lambda load: -load.weight_kg):
            site = load.at if self.collects else load.to
            visits = by_site.setdefault(site, [])
            for visit in visits:
                if visit.weight_kg + load.weight_kg <= self.capacity_kg:
                    visit.loads.append(load)
                    visit.weight_kg += load.weight_kg
                    break
            else:
                visits.append(_Visit(site, [load], load.weight_kg))
        return [visit for visits in by_site.values() for visit in visits]

    def _time(self, visits: list[_Visit], source: int, scattered: bool, now_h: float) -> float:
        """Fill in each visit's times. Returns the hours from a tour's start to its leaving `source`."""
        world, count = self.world, len(visits)
        sites, midnight = world.sites, midnight_before(now_h)
        places = [visit.site for visit in visits]
        _, off_peak_h = sites.trips(
            [source] * count + places + [self.home], places + [self.home] * count + [source]
        )
        hours = (off_peak_h * world.settings.drivers.planning_margin).tolist()
        lead_h = hours[-1] + self.stop_h
        for k, visit in enumerate(visits):
            # A visit answers for the loading and the collecting of its own goods too.
            loading_h = visit.weight_kg * world.handling_h_per_kg
            visit.work_h = self.stop_h * (2 if scattered else 1) + 2 * loading_h
            visit.reach_h = lead_h + loading_h + hours[k]
            visit.alone_h = lead_h + hours[k] + visit.work_h + hours[count + k]
            open_h, close_h = sites.open_h.item(visit.site), sites.close_h.item(visit.site)
            if close_h - open_h < 24:
                visit.opens_h, visit.closes_h = midnight + open_h, midnight + close_h
        return float(lead_h)

    def _routes(
        self, visits: list[_Visit], source: int, leave_h: float, limit_h: float
    ) -> list[list[_Visit]]:
        if len(visits) == 1:
            return [visits]
        sites, places = self.world.sites, [visit.site for visit in visits]
        if len(visits) > _MOST_VISITS:
            areas = ([visits[k] for k in rows] for rows in compact_groups(sites.xy_km[places], _MOST_VISITS))
            return [route for area in areas for route in self._routes(area, source, leave_h, limit_h)]
        km, hours = sites.matrices([source, *places], [self.home, *places])
        hours *= self.world.settings.drivers.planning_margin
        rows = [(0.0, 0.0, 0.0, inf), *((v.weight_kg, v.work_h, v.opens_h, v.closes_h) for v in visits)]
        weight_kg, work_h, opens_h, closes_h = np.array(rows).T.copy()
        km[0, 0] = hours[0, 0] = 0.0
        order, bounds = solve(
            km,
            hours,
            weight_kg,
            work_h,
            opens_h,
            closes_h,
            float(self.capacity_kg),
            float(leave_h),
            float(limit_h),
        )
        ordered = [visits[k - 1] for k in order.tolist()]
        return [ordered[a:b] for a, b in pairwise(bounds.tolist())]

    def _tour(self, route: list[_Visit], start_h: float, long_haul: bool) -> Tour:
        by_visit = [[Ride(load) for load in visit.loads] for visit in route]
        rides = [ride for these in by_visit for ride in these]
        if self.collects:
            calls = [Stop(visit.site, these, []) for visit, these in zip(route, by_visit, strict=True)]
            stops = [Stop(self.home, [], []), *calls, Stop(self.home, [], list(rides))]
        else:
            calls = [Stop(visit.site, [], these) for visit, these in zip(route, by_visit, strict=True)]
            stops = [*self._collection(rides), *calls, Stop(self.home, [], [])]
        tour = Tour(stops, rides, sum(visit.weight_kg for visit in route), start_h, long_haul=long_haul)
        self._measure(tour, {visit.site: visit.closes_h for visit in route})
        return tour

    def _collection(self, rides: list[Ride]) -> list[Stop]:
        """Home, then each site that holds some of the loads, always the nearest next."""
        by_site: dict[int, list[Ride]] = {self.home: []}
        for ride in rides:
            by_site.setdefault(ride.load.at, []).append(ride)
        places = list(by_site)
        if len(places) > 2:
            km, _ = self.world.sites.matrices(places, places)
            order = [0]
            while len(order) < len(places):
                km[:, order[-1]] = inf
                order.append(int(km[order[-1]].argmin()))
            places = [places[k] for k in order]
        return [Stop(site, by_site[site], []) for site in places]

    def _measure(self, tour: Tour, closes_h: dict[int, float]) -> None:
        """Measure the legs, the planned hours, and how late the tour may start."""
        world, stops = self.world, tour.stops
        places = [stop.site for stop in stops]
        km, off_peak_h = world.sites.trips(places[:-1], places[1:])
        margin = world.settings.drivers.planning_margin
        handling_h = 2 * tour.peak_load_kg * world.handling_h_per_kg
        elapsed_h, slack_h = handling_h, inf
        for stop, leg_km, leg_h in zip(stops[1:], km.tolist(), off_peak_h.tolist(), strict=True):
            stop.km, stop.off_peak_h = leg_km, leg_h
            tour.planned_driving_h += margin * leg_h
            elapsed_h += self.stop_h + margin * leg_h
            slack_h = min(slack_h, closes_h.get(stop.site, inf) - tour.earliest_h - elapsed_h)
        tour.planned_h, tour.latest_h = elapsed_h, tour.earliest_h + max(slack_h, _GRACE_H)
