"""Who may pass along a way or through a barrier, and how large they may be."""

import math
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cache

from scenarios.region.roads.attributes.columns import QUANTITIES
from scenarios.region.roads.formats.osm.tags import UNREADABLE, Tags
from scenarios.region.roads.formats.osm.values import METRES, TONNES, Rule, measure, rules_of
from scenarios.region.roads.limits import LIGHT_T, LIMITS, THROUGH_LIMIT


class Access(IntEnum):
    """How far a kind of vehicle may use a road."""

    CLOSED = 0
    LOCAL = 1  # only to reach a place on it
    OPEN = 2


_VALUES = {
    **dict.fromkeys(("yes", "designated", "permissive", "official", "public"), Access.OPEN),
    **dict.fromkeys(("destination", "delivery", "customers", "local", "discouraged"), Access.LOCAL),
    **dict.fromkeys(("no", "private", "permit", "residents", "military", "emergency"), Access.CLOSED),
    **dict.fromkeys(("agricultural", "forestry", "psv", "bus", "taxi"), Access.CLOSED),
}
CAR = "motorcar"
VAN = "goods"
TRUCK = "hgv"
_EVERY_VEHICLE = (CAR, "motor_vehicle", "vehicle", "")
# The modes whose tags hold for each of ours, the most particular first. "" is the tag without a mode.
MODES = {CAR: _EVERY_VEHICLE, VAN: (VAN, *_EVERY_VEHICLE), TRUCK: (TRUCK, *_EVERY_VEHICLE)}

_WEIGHT = "max_weight_t"
_LIMIT_KEYS = {
    **dict.fromkeys(("maxweight", "maxweightrating", "maxgcweight", "maxgcweightrating"), _WEIGHT),
    **dict.fromkeys(("maxheight", "maxheight:physical"), "max_height_m"),
    **dict.fromkeys(("maxwidth", "maxwidth:physical", "width"), "max_width_m"),
    "maxlength": "max_length_m",
    "maxaxleload": "max_axle_t",
}
_NO_LIMIT = ("none", "no", "default", "unsigned", "no_sign", "no_indications", "unlimited")


@dataclass
class Passage:
    """Who may pass in one direction. `limits` has the columns of `LIMITS`, with inf for none."""

    access: dict[str, Access] = field(default_factory=dict)
    limits: dict[str, float] = field(default_factory=lambda: dict.fromkeys(LIMITS, math.inf))

    @property
    def is_open(self) -> bool:
        """Whether any of our vehicles may pass."""
        return max(self.access[VAN], self.access[TRUCK]) > Access.CLOSED

    @property
    def allowed_uses(self) -> str:
        names = {CAR: "car", VAN: "van", TRUCK: "truck"}
        uses = [name for mode, name in names.items() if self.access[mode] > Access.CLOSED]
        if not self.is_open:
            return "none"
        return "all" if len(uses) == len(names) else "car" if uses == ["car", "van"] else ", ".join(uses)

    def tighten(self, column: str, limit: float) -> None:
        self.limits[column] = min(self.limits[column], limit)


@cache
def keys_for(base: str, mode: str, direction: str) -> list[str]:
    """List the keys that may state `base` for a mode and a direction, the most particular first."""
    return [
        ":".join(filter(None, (base, each, way)))
        for each in MODES[mode]
        for way in dict.fromkeys((direction, ""))
    ]


def passage(tags: Tags, direction: str, default: Access = Access.OPEN) -> Passage:
    """Work out who may pass "forward" or "backward", or through a node if `direction` is ""."""
    found = Passage()
    for mode in MODES:
        found.access[mode] = _access(tags, mode, direction, default, found)
    if not any(tags.get(key) for key in (TRUCK, f"{TRUCK}:{direction}")):
        found.access[TRUCK] = min(found.access[TRUCK], found.access[VAN])  # a ban on vans is one on trucks
    for base, column in _LIMIT_KEYS.items():
        _read_limit(tags, base, column, direction, found)
    if found.access[TRUCK] == Access.LOCAL:
        found.tighten(THROUGH_LIMIT, LIGHT_T)
    if found.access[VAN] == Access.LOCAL and found.access[TRUCK] != Access.OPEN:
        found.tighten(THROUGH_LIMIT, 0)
    return found


def _access(tags: Tags, mode: str, direction: str, default: Access, found: Passage) -> Access:
    """Find a mode's access. The limits that its conditions come to are put into `found`."""
    access = default
    for key in reversed(_access_keys(mode, direction)):  # so that the more particular tag overrules
        if value := tags.get(key):
            access = _stated(tags, key, value, access)
        lanes = tags.get(f"{key}:lanes").split("|")
        if all(lane in _VALUES for lane in lanes):
            access = max(_VALUES[lane] for lane in lanes)
        for rule in rules_of(tags.get(f"{key}:conditional")):
            if (then := _under_condition(rule, access, mode, found)) is None:
                tags.not_honoured(f"{key}:conditional")
            else:
                access = then
    return access


@cache
def _access_keys(mode: str, direction: str) -> list[str]:
    """List the keys of access. A mode's is usually written without "access:"."""
    spellings = []
    for key in keys_for("access", mode, direction):
        if key not in ("access", f"access:{direction}"):
            spellings.append(key.removeprefix("access:"))
        spellings.append(key)
    return spellings


def _stated(tags: Tags, key: str, value: str, otherwise: Access) -> Access:
    """Read a value. Of several, as in "agricultural;delivery", the widest holds."""
    words = [word.strip() for word in value.lower().replace(",", ";").split(";")]
    if not all(word in _VALUES for word in words):
        tags.mention(key, UNREADABLE)
    return max((_VALUES[word] for word in words if word in _VALUES), default=otherwise)


def _under_condition(rule: Rule, access: Access, mode: str, found: Passage) -> Access | None:
    """Apply a rule such as "no @ weight>7.5" or "yes @ delivery". Returns None for one that we cannot."""
    if (then := _VALUES.get(rule.value)) is None:
        return None
    if rule.always_holds:
        return then
    if rule.is_for_local_traffic and then > Access.CLOSED:
        return max(access, Access.LOCAL)
    measured, sign, number = rule.comparison() or ("", "", "")
    if (column := _LIMIT_KEYS.get(f"max{measured}")) is None:
        return None
    limit = measure(number, TONNES if column.endswith("_t") else METRES)
    if sign in ("<", ">="):
        limit -= 0.001
    smaller, larger = (access, then) if ">" in sign else (then, access)
    if math.isnan(limit) or smaller < larger or (larger == Access.LOCAL and column != _WEIGHT):
        return None
    if larger < smaller and mode != CAR:
        limit = max(limit, LIGHT_T) if mode == TRUCK and column == _WEIGHT else limit
        found.tighten(THROUGH_LIMIT if larger == Access.LOCAL else column, limit)
    return smaller


def _read_limit(tags: Tags, base: str, column: str, direction: str, found: Passage) -> None:
    """Put into `found` the limit of one family of keys, such as maxweight and maxweight:hgv:forward."""
    for mode in (VAN, TRUCK):
        keys = keys_for(base, mode, direction)
        limit = next((_limit(tags, key, value, column) for key, value in tags.among(keys)), math.inf)
        limited = column
        for key, value in tags.among(f"{key}:conditional" for key in keys):
            for rule in rules_of(value):
                if column == _WEIGHT and rule.value in _NO_LIMIT and rule.is_for_local_traffic:
                    limited = THROUGH_LIMIT
                else:
                    tags.not_honoured(key)
        if mode == TRUCK:
            found.tighten(limited, max(limit, LIGHT_T) if column == _WEIGHT else limit)
        elif column == _WEIGHT and limit < LIGHT_T:
            found.tighten(limited, limit)


def _limit(tags: Tags, key: str, value: str, column: str) -> float:
    """Read a limit. Of several, as in "7.5;12", the lowest holds."""
    if value in _NO_LIMIT:
        return math.inf
    units = TONNES if column.endswith("_t") else METRES
    limits = [measure(part, units) for part in value.split(";")]
    plausible = QUANTITIES[column]
    limit = math.nan if any(map(math.isnan, limits)) else min(limits)
    if plausible.low <= limit <= plausible.high:
        return limit
    # A road may well be 12 m wide, and that limits nothing. But a sign that says so lacks its unit.
    if key != "width" and not (key.endswith("physical") and limit > plausible.high):
        tags.mention(key, UNREADABLE)
    return math.inf
