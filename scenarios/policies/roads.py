"""Policies that close, toll or build roads."""

from dataclasses import replace
from typing import Annotated, Self

import numpy as np
import pandas as pd
import shapely
from pydantic import Field, model_validator
from scipy.sparse import vstack

from scenarios.errors import InputError, suggest
from scenarios.parsing.quantities import NoUnit, Quantity
from scenarios.parsing.values import Money, Names, Number, Positive, ZoneCode, ZoneCodes
from scenarios.policies.prices import OnTrucks
from scenarios.policies.rules import Rules
from scenarios.policies.tolls import KmOnLinks, PassageOfLinks
from scenarios.region.areas import Area
from scenarios.region.roads.connecting import plain_link
from scenarios.region.roads.limits import VehicleSize
from scenarios.region.roads.network import Network
from scenarios.region.roads.placing import zone_shares
from scenarios.region.skims.reading import Skims
from scenarios.region.zones.reading import Zones
from scenarios.settings import Settings
from scenarios.settings.policy import Policy
from scenarios.settings.vehicles.sizes import vehicle_sizes

_MOST_KM_TO_A_NODE = 2.0


def _enact(policy: Policy, rules: Rules, zones: list[str] | None) -> None:
    if rules.settings.roads is None:
        raise InputError(f"{policy.kind} needs a network; add [roads]")
    rules.enact(policy, zones)


class OnLinks(OnTrucks):
    """Acts on the links that fit all the keys given."""

    links: ZoneCodes | None = None
    names: Names | None = None
    facility_types: Names | None = None
    zones: ZoneCodes | None = None

    def apply(self, rules: Rules) -> None:
        rules.trucks(self.vehicles, self.uses)  # refuses unknown names
        _enact(self, rules, self.zones)

    def chosen(self, network: Network, area: Area) -> np.ndarray:
        """True for each link. `area` is the policy's own."""
        chosen = network.is_road & (True if self.zones is None else area.link_shares(network) >= 0.5)
        for column, names in (
            ("link_id", self.links),
            ("name", self.names),
            ("facility_type", self.facility_types),
        ):
            chosen &= True if names is None else network.find(column, names)
        if not chosen.any():
            raise InputError("no link fits all of links, names, facility_types and zones; leave one out")
        return chosen

    @model_validator(mode="after")
    def _names_some_links(self) -> Self:
        if not (self.links or self.names or self.facility_types or self.area):
            raise ValueError('give links, names, facility_types or area, such as links = ["12", "13"]')
        return self


class RoadClosure(OnLinks):
    """Closes links to the trucks named, or else to all traffic."""

    kind = "road_closure"
    _acts_within_zones = True


class RoadToll(OnLinks):
    kind = "road_toll"
    _acts_within_zones = True
    per_km: Annotated[Money, Quantity("money/km", 0.6, 600)] | None = None
    per_passage: Annotated[Money, Quantity("money/passage", 10, 100_000)] | None = None

    def apply(self, rules: Rules) -> None:
        super().apply(rules)
        pays = rules.trucks(self.vehicles, self.uses)
        area = rules.area_of(self)
        if self.per_km:
            rules.charges.append(KmOnLinks(self.per_km * pays, self.chosen, area))
        if self.per_passage:
            rules.charges.append(PassageOfLinks(self.per_passage * pays, self.chosen, area))

    @model_validator(mode="after")
    def _charges_something(self) -> Self:
        if self.per_km is None and self.per_passage is None:
            raise ValueError("give per_km or per_passage")
        return self


class NewRoad(Policy):
    """One link, whose `link_id` and `name` are the policy's name. It meets other roads at its ends only."""

    kind = "new_road"
    between: tuple[ZoneCode, ZoneCode] | None = None
    points: (
        Annotated[
            list[tuple[Number, Number]],
            Field(min_length=2),
            NoUnit("positions, in degrees or km as the zones have them"),
        ]
        | None
    ) = None
    length_km: Annotated[Positive, Quantity("km", 0.005, 1000)] | None = None
    speed_kmh: Annotated[Positive, Field(le=200), Quantity("km/h", 5, 140)]
    lanes: Annotated[Positive, Quantity("count", 0.5, 10)] = 2
    capacity: Annotated[Positive, Quantity("vehicles/lane-hour", 100, 3000)] = 1800
    one_way: bool = False

    def apply(self, rules: Rules) -> None:
        if self not in rules.settings.policies.values():
            raise InputError("a new_road must be one of the scenario's own [policies]")
        _enact(self, rules, None)

    def planned(self, name: str, network: Network, zones: Zones, skims: Skims) -> Network:
        """The network with this road in it, to open when the policy is in force."""
        if (network.links.link_id == name).any():
            raise InputError(f"a link has the id '{name}' already; rename the policy")
        points = np.array(self.points or [], float).reshape(-1, 2)
        points = zones.projection(points) if zones.projection and len(points) else points
        ends = [self._node(network, points, end) for end in (0, -1)]
        if ends[0] == ends[1]:
            raise InputError("the road begins and ends at one node; move an end")
        start, end = network.nodes[["x_km", "y_km"]].to_numpy()[ends]
        shape = shapely.linestrings([start, *points[1:-1], end])
        link = plain_link() | dict.fromkeys(("link_id", "name", "opens_with"), name)
        link |= {"km": self.length_km or shape.length, "speed_kmh": self.speed_kmh, "shape": shape}
        link |= {"capacity": self.lanes * self.capacity, "alpha": 0.15, "beta": 4.0}
        link |= {"facility_type": self.kind, "is_connector": False, "row": -1}
        ways = [link | {"tail": ends[::k][0], "head": ends[::k][1], "direction": k} for k in (1, -1)]
        new = pd.DataFrame(ways[: 2 - self.one_way])
        return replace(
            network,
            links=pd.concat([network.links, new], ignore_index=True),
            zone_shares=vstack(
                [network.zone_shares, zone_shares(new["shape"].to_numpy(), zones, skims)], "csr"
            ),
            speeds_kmh={p: np.append(kmh, new.speed_kmh) for p, kmh in network.speeds_kmh.items()},
            volumes={p: np.append(cars, np.zeros(len(new))) for p, cars in network.volumes.items()},
        )

    def _node(self, network: Network, points: np.ndarray, end: int) -> int:
        nodes = network.nodes
        if self.between:
            if not (found := (nodes.node_id == self.between[end]).to_numpy()).any():
                known = nodes.node_id[nodes.node_id != ""]
                raise InputError(
                    f"there is no node '{self.between[end]}': {suggest(self.between[end], known)}"
                )
            return int(found.argmax())
        usable = np.isin(nodes.index, network["tail"]) & ~nodes.is_centroid.to_numpy()
        away_km = np.where(usable, np.hypot(nodes.x_km - points[end, 0], nodes.y_km - points[end, 1]), np.inf)
        if not away_km.min() <= _MOST_KM_TO_A_NODE:
            raise InputError(
                f"an end of points lies {away_km.min():,.1f} km from the nearest junction; write each as "
                "[lon, lat], or as [x_km, y_km] if the zones are placed so"
            )
        return int(away_km.argmin())

    @model_validator(mode="after")
    def _has_ends(self) -> Self:
        if not (self.between or self.points):
            raise ValueError('give between = ["node", "node"], or points = [[lon, lat], [lon, lat]]')
        return self


def types_in_use(settings: Settings) -> list[int]:
    """The vehicle types that some tour type can take."""
    return sorted({k for tour_type in settings.rounds.values() for k in settings.usable_types(tour_type)})


def sizes_of(settings: Settings) -> list[VehicleSize]:
    """The weight and size of each vehicle type."""
    return vehicle_sizes(settings.vehicles, settings.roads.gross_t if settings.roads else {})


def gross_t(settings: Settings) -> np.ndarray:
    """The weight of each vehicle type when it is full."""
    return np.array([size.gross_t for size in sizes_of(settings)])


def closed_links(network: Network, rules: Rules) -> tuple[np.ndarray, np.ndarray]:
    """Whether each link is closed today: to cars, and by use and vehicle type to trucks."""
    built = [policy for _, policy in rules.enacted(NewRoad)]
    names = [name for name, policy in rules.settings.policies.items() if any(policy is b for b in built)]
    to_cars = ~network.links.opens_with.isin(["", *names]).to_numpy()
    to_trucks = rules.trucks()[:, :, None] & to_cars
    for inside, closure in rules.enacted(RoadClosure):
        links = closure.chosen(network, rules.area_of(closure, inside))
        to_trucks |= rules.trucks(closure.vehicles, closure.uses)[:, :, None] & links
        to_cars = to_cars | (links & (closure.vehicles is None and closure.uses is None))
    return to_cars, to_trucks
