"""What the tags of a road, a ferry or a barrier come to, under the names of the table of links."""

import math
import re
from typing import Any

from scenarios.region.roads.attributes.classes import FERRY
from scenarios.region.roads.attributes.columns import BACK, QUANTITIES
from scenarios.region.roads.formats.osm.access import (
    CAR,
    MODES,
    TRUCK,
    VAN,
    Access,
    Passage,
    keys_for,
    passage,
)
from scenarios.region.roads.formats.osm.tags import UNREADABLE, Tags
from scenarios.region.roads.formats.osm.values import KMH, measure
from scenarios.region.roads.limits import LIGHT_T, LIMITS, THROUGH_LIMIT

_FORWARD = "forward"
_BACKWARD = "backward"
_CLOSED_BY_ONEWAY = {
    **dict.fromkeys(("yes", "true", "1"), (_BACKWARD,)),
    **dict.fromkeys(("-1", "reverse"), (_FORWARD,)),
    **dict.fromkeys(("no", "false", "0", "alternating"), ()),
    "reversible": (_FORWARD, _BACKWARD),
}
# Assumed: what junctions and parked cars leave of the speed limit, off the motorways.
_SHARE_OF_LIMIT = 0.8
_SPEEDS_IN_WORDS = {r"walk|.+:(walk|living_street)": 7, r".+:urban": 50}  # assumed
_NO_FIGURE = re.compile(r"none|signals|variable|[a-z]{2}(-\w+)?:.+")  # the road's class gives the speed

_BLOCKS = re.compile(
    r"bollard|block|bus_trap|sump_buster|chain|rope|debris|log|planter|jersey_barrier|cycle_barrier|fence|wall|"
    r"motorcycle_barrier|guard_rail|kissing_gate|wicket_gate|.*stile|tank_trap|ditch|barrier_board"
)
_LETS_THROUGH = re.compile(r"no|entrance|cattle_grid|border_control|sally_port|arch|kerb|bump_gate|")


def road_attributes(tags: Tags) -> dict[str, Any]:
    """Make the row of a road or a ferry. The columns of the way back are filled only where it differs."""
    kind = FERRY if tags.get("route") == FERRY else tags.get("highway")
    is_passable = tags.get("smoothness") != "impassable" and tags.get("impassable") != "yes"
    is_implied = kind == "motorway" or tags.get("junction") in ("roundabout", "circular")
    passages = {way: passage(tags, way) for way in (_FORWARD, _BACKWARD)}
    for mode in MODES:
        for way in _closed_ways(tags, mode, is_implied) if is_passable else passages:
            passages[way].access[mode] = Access.CLOSED
    open_ways = [way for way, found in passages.items() if found.is_open] or [_FORWARD]
    first, *back = (_one_way(tags, kind, way, passages[way], len(open_ways)) for way in open_ways)
    directed = 0 if back else 1 if open_ways == [_FORWARD] else -1
    row = {"facility_type": kind, "directed": str(directed)} | first
    for values in back:
        row |= {name + BACK: _or_none(name, value) for name, value in values.items() if value != first[name]}
    if passages[open_ways[0]].is_open:
        for way in passages.keys() - open_ways:  # what is said of a closed direction is of no account
            _one_way(tags, kind, way, passages[way], 1)
        tags.settle()
    return row


def _or_none(name: str, value: Any) -> Any:
    """An empty cell for the way back means the same as there, so "none" needs a number."""
    if value is not None:
        return value
    return QUANTITIES[name].high if name == THROUGH_LIMIT else 0.0


def _closed_ways(tags: Tags, mode: str, is_implied: bool) -> tuple[str, ...]:
    for key, value in tags.among(keys_for("oneway", mode, "")):
        if value == "reversible":
            tags.mention(key, "roads whose direction changes with the hour are left out")
        if value in _CLOSED_BY_ONEWAY:
            return _CLOSED_BY_ONEWAY[value]
        tags.mention(key, UNREADABLE)
    return (_BACKWARD,) if is_implied else ()


def _one_way(tags: Tags, kind: str, way: str, found: Passage, ways: int) -> dict[str, Any]:
    """Make the columns of one direction, with None for what is unknown or unlimited."""
    share = 1 if kind in ("motorway", FERRY) else _SHARE_OF_LIMIT
    speeds = {mode: _speed_limit_kmh(tags, mode, way) for mode in (CAR, VAN, TRUCK)}
    lanes = measure(tags.get(f"lanes:{way}"), {})
    lanes = measure(tags.get("lanes"), {}) / ways if math.isnan(lanes) else lanes
    numbers = {
        "free_speed": share * speeds[VAN],
        "truck_speed": share * speeds[TRUCK] if speeds[TRUCK] != speeds[VAN] else math.inf,
        "lanes": max(lanes, 1),
        **found.limits,
    }
    known = {name: value if math.isfinite(value) else None for name, value in numbers.items()}
    return known | {"allowed_uses": found.allowed_uses}


def _speed_limit_kmh(tags: Tags, mode: str, way: str) -> float:
    """Find a mode's speed limit, which is inf if the tags give no figure."""
    for key, value in tags.among(keys_for("maxspeed", mode, way)):
        value = re.sub(r"^\w+:zone:?", "", value.lower())  # as in DE:zone30
        for words, kmh in _SPEEDS_IN_WORDS.items():
            if re.fullmatch(words, value):
                return kmh
        if _NO_FIGURE.fullmatch(value):
            return math.inf
        limit = min(measure(part, KMH) for part in value.split(";"))
        if 5 <= limit <= QUANTITIES["free_speed"].high:
            return limit
        tags.mention(key, UNREADABLE)
    return math.inf


def carries_trucks_or_vans(tags: dict[str, str]) -> bool | None:
    """Whether a ferry does, or None if its tags do not say."""
    stated = [tags[key] for key in (TRUCK, VAN, CAR, "motor_vehicle", "vehicle") if key in tags]
    if stated:
        return any(value != "no" for value in stated)
    if tags.get("ferry") in ("trunk", "primary", "secondary", "tertiary", "unclassified"):
        return True
    return False if tags.get("ferry") == "footway" or tags.get("access") == "no" else None


def barrier_limits(tags: Tags) -> dict[str, float]:
    """Find the limits that a node sets on the road through it. A weight of 0 closes the road."""
    barrier = tags.get("barrier")
    blocks = _BLOCKS.fullmatch(barrier) or tags.get("locked") == "yes"
    found = passage(tags, "", Access.CLOSED if blocks else Access.OPEN)
    if found.access[TRUCK] == Access.CLOSED:
        found.tighten("max_weight_t", LIGHT_T if found.is_open else 0)
    is_limited = any(math.isfinite(found.limits[name]) for name in LIMITS)
    says_who = any(tags.get(mode or "access") for mode in MODES[TRUCK])
    if barrier == "toll_booth":
        tags.mention("barrier", "tolls are not charged, unless a road_toll policy sets them")
    elif not (is_limited or says_who or _LETS_THROUGH.fullmatch(barrier)):
        tags.mention("barrier", "barriers that do not say who may pass are taken as open")
    if found.is_open:
        tags.settle()
    return found.limits
