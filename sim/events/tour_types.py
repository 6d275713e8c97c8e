"""A kind of tour, as all the depots that run it share it."""

from scenarios.settings.logistics import OPERATIONS, TourType
from sim.events.visits import TourLimits
from sim.events.world import World

PARCEL, DRAYAGE, CENTRE = "parcel", "drayage", "centre"
TOUR_OPERATIONS = (*OPERATIONS, PARCEL, DRAYAGE, CENTRE)
STAGES = ("direct", "collection", "line_haul", "delivery", "trunk", "access", "egress")


class SharedTourType:
    def __init__(self, world: World, rule: TourType, operation: str, stage: str, use: int) -> None:
        self.world, self.rule, self.use = world, rule, use
        self.operation, self.stage = TOUR_OPERATIONS.index(operation), STAGES.index(stage)
        self._types = {0: world.settings.usable_types(rule)}
        self.begin_day()

    def begin_day(self) -> None:
        world, rule = self.world, self.rule
        drivers, expressways = world.drivers[self.use], world.settings.expressways
        figures = rule.stop_minutes / 60, rule.open_h, drivers.tour_h, drivers.planning_margin
        figures_on_road = world.conditions.handling_h_per_kg, expressways.speed_kmh, expressways.access_km
        self.planning = TourLimits(
            STAGES[self.stage] in ("collection", "trunk"), *map(float, figures + figures_on_road)
        )

    def vehicle_types(self, barred: int) -> list[int]:
        """Smallest first, leaving out those whose bit is set."""
        if barred not in self._types:
            self._types[barred] = [k for k in self._types[0] if not barred >> k & 1]
        return self._types[barred]
