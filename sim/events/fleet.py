"""An owner's vehicles, and the tours that wait for one."""

from collections.abc import Callable
from functools import cache
from math import inf

from sim.events.on_road.driving import INSTANT_H, commission, take_on
from sim.events.state.records import Tour
from sim.events.world import World

_SAFE_SHARE = 0.8  # of its slack that a tour spends on waiting; stops may take longer than planned


@cache
def unpack(ranking: int) -> tuple[int, ...]:
    return ((ranking & 63) - 1, *unpack(ranking >> 6)) if ranking else ()


class Fleet:
    """How many vehicles there are is the owner's decision. One comes into being here when it is first needed,
    and goes once the owner has fewer than are in being."""

    __slots__ = (
        "_alarm_h",
        "_cancel",
        "_idle",
        "_in_being",
        "_out",
        "_owner",
        "_queue",
        "_start",
        "_use",
        "_world",
    )

    def __init__(
        self,
        world: World,
        owner: int,
        use: int,
        start: Callable[[Tour], None],
        cancel: Callable[[Tour], None],
    ) -> None:
        self._world, self._owner, self._use, self._start, self._cancel = world, owner, use, start, cancel
        self._in_being: dict[int, int] = {}
        self._idle: dict[int, list[tuple[int, float]]] = {}  # by type: each one's id, and since when
        self._out: dict[Tour, None] = {}
        self._queue: dict[Tour, None] = {}
        self._alarm_h = -inf

    def request(self, tour: Tour, most_wait_h: float) -> None:
        """Start a tour with a free vehicle; else wait for one that is due in time; else get another."""
        if self._try(tour):
            return
        env, owned = self._world.env, self._world.owners.owned[self._owner]
        deadline_h = env.now + min(_SAFE_SHARE * max(tour.latest_h - env.now, 0), most_wait_h)
        if not any(owned[k] for k in unpack(tour.ranking)):  # waiting would not help
            self._buy_for(tour)
        elif self._expected_start_h(tour) <= deadline_h or not self._buy_if_wanted(tour):
            self._queue[tour] = None
            env.call_at(deadline_h, self._give_up, tour)
            self._set_alarm()

    def release(self, tour: Tour) -> None:
        del self._out[tour]
        self._idle.setdefault(tour.vehicle_type, []).append((tour.vehicle_id, self._world.env.now))
        if self._queue:
            self._serve_queue()

    def _serve_queue(self) -> None:
        for tour in list(self._queue):
            if self._try(tour):
                del self._queue[tour]
        if self._queue:
            self._set_alarm()

    def _give_up(self, tour: Tour) -> None:
        if tour in self._queue:
            del self._queue[tour]
            if not self._try(tour) and not self._buy_if_wanted(tour):
                self._cancel(tour)

    def _try(self, tour: Tour, types: tuple[int, ...] = ()) -> bool:
        """Start the tour with the best vehicle that is free and has the driver's hours."""
        owned = self._world.owners.owned[self._owner].tolist()
        for vehicle_type in types or unpack(tour.ranking):
            if owned[vehicle_type] and (vehicle := self._take(tour, vehicle_type, owned[vehicle_type])):
                tour.vehicle_id, tour.vehicle_type = vehicle, vehicle_type
                self._out[tour] = None
                self._start(tour)
                return True
        return False

    def _take(self, tour: Tour, vehicle_type: int, owned: int) -> int:
        """A vehicle's id, or 0. The last to come home is tried first, so that spare ones stay unused."""
        world, idle = self._world, self._idle.get(vehicle_type, [])
        in_being = self._in_being.get(vehicle_type, 0)
        while in_being > owned and idle:
            del idle[0]
            in_being = self._in_being[vehicle_type] = in_being - 1
        work = world.conditions.limits, float(world.env.now), tour.planned_h, tour.planned_driving_h
        for k in reversed(range(len(idle))):
            if world.fast[take_on](world.store.vehicles, idle[k][0], *work):
                return idle.pop(k)[0]
        if in_being >= owned:
            return 0
        vehicle, self._in_being[vehicle_type] = world.store.new_vehicle(), in_being + 1
        world.fast[commission](
            world.store.vehicles, vehicle, self._use, int(vehicle_type), *world.batteries[vehicle_type]
        )
        world.fast[take_on](world.store.vehicles, vehicle, *work)
        return vehicle

    def _expected_start_h(self, tour: Tour) -> float:
        """When the first vehicle and its driver will be ready, and the tours that are ahead of this one
        done."""
        types, now_h, limits = (
            unpack(tour.ranking),
            self._world.env.now,
            self._world.costs.rules.drivers[self._use],
        )
        rest_h, driving_h, duty_h = limits.rest_h, limits.driving_h, limits.duty_h
        ready_h = [since_h + rest_h for k in types for _, since_h in self._idle.get(k, ())]
        for out in self._out:
            if out.vehicle_type in types:
                back_h = out.start_h + (out.planned_h + out.planned_driving_h // driving_h * rest_h)
                rests = out.planned_h + tour.planned_h > duty_h
                ready_h.append((back_h if back_h > now_h else now_h) + rests * rest_h)
        ahead = sum(other.size in types for other in self._queue)
        if not ready_h:
            return inf
        turns, place = divmod(ahead, len(ready_h))
        return sorted(ready_h)[place] + turns * tour.planned_h

    def _buy_if_wanted(self, tour: Tour) -> bool:
        load_kg = self._world.store.tours["peak_load_kg"].item(tour.row)
        wanted = self._world.owners.wants_to_buy(self._owner, tour.size, load_kg, tour.due)
        if wanted:
            self._buy_for(tour)
        return wanted

    def _buy_for(self, tour: Tour) -> None:
        """A truck that is bought because of a ban replaces a banned one of its size, if one stands idle."""
        owners, family = self._world.owners, self._world.costs.family
        owned = owners.owned[self._owner]
        for k in range(tour.barred.bit_length()):
            on_the_road = self._in_being.get(k, 0) - len(self._idle.get(k, ()))
            if tour.barred >> k & 1 and family[k] == family[tour.size] and owned[k] > on_the_road:
                owned[k] -= 1
                break
        # A review may have retyped vehicles that are still on the road, which the first purchase only makes
        # good.
        while not self._try(tour, (owners.buy(self._owner, tour.size, tour.barred),)):
            pass

    def _set_alarm(self) -> None:
        """Look at the queue again when the next idle driver has rested."""
        env, rest_h = self._world.env, self._world.costs.rules.drivers[self._use].rest_h
        rested_h = (since_h + rest_h for idle in self._idle.values() for _, since_h in idle)
        alarm_h = min((h for h in rested_h if h > env.now + INSTANT_H), default=inf)
        if alarm_h < inf and alarm_h != self._alarm_h:
            self._alarm_h = alarm_h
            env.call_at(alarm_h, Fleet._serve_queue, self)
