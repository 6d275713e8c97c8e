"""The things that move: loads, and the tours that carry them."""

from dataclasses import dataclass, field, replace
from enum import IntEnum
from math import inf, nan
from typing import Protocol


class Handler(Protocol):
    """A depot or a scheduled service: something that takes a load and moves it on."""

    handling_h: float  # from being dropped there to being ready to leave

    def accept(self, load: "Load") -> None: ...


Chain = tuple[tuple[Handler, int], ...]  # each stage's handler, and the site where it ends


@dataclass(slots=True, eq=False)
class Load:
    """A shipment, or a piece of one that was too big for a vehicle."""

    shipment: int
    weight_kg: float
    ready_h: float
    at: int  # site
    to: int  # the site where its current stage ends
    onward: Chain = ()
    absences: int = 0  # visits that will find nobody in
    attempts: int = 0
    was_late: bool = False  # it has once reached its receiver after closing time
    moved: bool = False  # it has left its shipper

    def pieces(self, most_kg: float) -> list["Load"]:
        """Full vehicle loads and a remainder."""
        if self.weight_kg <= most_kg:
            return [self]
        full, rest_kg = divmod(self.weight_kg, most_kg)
        return [replace(self, weight_kg=kg) for kg in [most_kg] * int(full) + [rest_kg] if kg > 0]

    def hand_over(self, now_h: float) -> None:
        """Begin its next stage."""
        handler, next_site = self.onward[0]
        self.at, self.to, self.onward = self.to, next_site, self.onward[1:]
        self.ready_h, self.moved = now_h + handler.handling_h, True
        handler.accept(self)


class Outcome(IntEnum):
    ASSIGNED = 0  # not yet collected
    ON_BOARD = 1
    DELIVERED = 2
    HANDED_OVER = 3
    RETURNED = 4  # brought back to the depot for another day
    GIVEN_UP = 5


@dataclass(slots=True, eq=False)
class Ride:
    """One load on one tour. The km are readings of the tour's odometer."""

    load: Load
    outcome: Outcome = Outcome.ASSIGNED
    pickup_h: float = nan
    pickup_km: float = 0.0
    drop_h: float = nan
    drop_km: float = 0.0


@dataclass(slots=True, eq=False)
class Stop:
    """A visit to a site, and the leg that leads there."""

    site: int
    pickups: list[Ride]
    drops: list[Ride]
    km: float = 0.0
    off_peak_h: float = 0.0
    load_kg: float = 0.0
    depart_h: float = nan  # from the stop before
    driving_h: float = 0.0
    arrive_h: float = nan
    queue_h: float = 0.0  # waited for a dock
    service_h: float = nan  # when loading or unloading began


@dataclass(slots=True, eq=False)
class Tour:
    """A vehicle's journey from its depot and back, or one run of a scheduled service."""

    stops: list[Stop]
    rides: list[Ride]
    peak_load_kg: float
    earliest_h: float
    latest_h: float = inf  # a later start would miss a receiver's closing time
    planned_h: float = 0.0
    planned_driving_h: float = 0.0
    long_haul: bool = False
    operation: str = ""
    stage: str = ""
    owner: int = -1
    service: int = -1
    id: int = 0
    vehicle_id: int = 0
    vehicle_type: int = -1
    capacity_kg: float = 0.0
    start_h: float = nan
    end_h: float = nan
    rests: list[tuple[float, float]] = field(default_factory=list)  # the driver's daily rests: from, until
