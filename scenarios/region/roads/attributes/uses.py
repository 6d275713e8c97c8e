"""Who may use a link, from its `allowed_uses`."""

import re
from collections.abc import Mapping

import numpy as np

from scenarios.region.roads.drawn import Drawn, link_ids
from scenarios.region.roads.limits import LIGHT_T

_CARS = "cars"
_VANS = "vans"
_TRUCKS = "trucks"
_EVERYONE = frozenset({_CARS, _VANS, _TRUCKS})
# Whom each use admits. A van may go wherever a car or a truck may.
_ADMITS = {
    r"all|any|auto|motor_?vehicles?|motori[sz]ed|vehicles?": _EVERYONE,
    r"vans?|lgv|lcv|light_?(trucks?|goods|commercial)": {_VANS},
    r"(\w+_|heavy|medium)?trucks?|hgv|hdv|lorry|lorries|freight|goods|sut|mut": {_VANS, _TRUCKS},
    r"cars?|sov|motorcar|autos|automobiles?|passenger_?cars?": {_CARS, _VANS},
    r"none|walk\w*|foot|ped\w*|bike\w*|(bi)?cycle\w*|bus(es)?|psv|transit|rail\w*|tram|taxis?|hov\d*|emergency"
    r"|motorcycles?|shoulder|parking": set(),
}
_EXCEPT = re.compile(r"\b(?:no|not|non)[ _-]+(\w+)|!(\w+)|\b(?:except|excluding|without|but)\b(.*)")


def allowed_uses(drawn: Drawn, uses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Turn the uses into a limit on gross weight, which is NaN where none is stated, and a ban on cars."""
    listings, where = np.unique(uses, return_inverse=True)
    groups = dict(drawn.use_groups)
    groups.pop("all", None)
    if "auto" not in groups and any(_names_auto_and_trucks(listing) for listing in listings):
        groups["auto"] = "car"
        drawn.account.remark("allowed_uses names trucks beside 'auto', so 'auto' alone is taken as cars")
    limit_t = np.full(len(listings), np.nan)
    no_cars = np.zeros(len(listings), bool)
    for k, listing in enumerate(listings):
        admitted, unknown = _admitted(listing, groups)
        if admitted is not None:
            limit_t[k] = np.inf if _TRUCKS in admitted else LIGHT_T if _VANS in admitted else 0
            no_cars[k] = _CARS not in admitted
        for word in unknown if admitted != _EVERYONE else ():
            drawn.account.mention(
                f"'{word}'",
                "allowed_uses has uses that we do not know and pass over; define them in GMNS's "
                "use_group.csv, or recode them under columns as car, truck or all",
                link_ids(drawn.table)[where == k],
            )
    return limit_t[where], no_cars[where]


def _admitted(listing: str, groups: Mapping[str, str]) -> tuple[set[str] | None, list[str]]:
    """Find whom a list of uses admits, or None if it does not say, and the words in it that mean nothing."""
    listing = re.sub(r"\b(light|heavy|medium|motor|passenger) +", r"\1_", listing.lower())
    excepted = _expanded(" ".join("".join(found) for found in _EXCEPT.findall(listing)), groups)
    listed = _expanded(_EXCEPT.sub(" ", listing), groups)
    unknown = [word for word in (*listed, *excepted) if _admits(word) is None]
    if len(unknown) == len(listed) + len(excepted):
        return None, unknown
    admitted = set().union(*(_admits(word) or () for word in listed)) if listed else set(_EVERYONE)
    for word in excepted:
        whom = set(_admits(word) or ())
        admitted -= whom - {_VANS} if len(whom) == 2 else whom  # "no trucks" does not bar vans
    return admitted, unknown


def _expanded(listing: str, groups: Mapping[str, str]) -> list[str]:
    """List the uses, with each group replaced by its members, which may be groups too."""
    uses = []
    for word in re.findall(r"\w+", listing.lower()):
        if word in groups:
            uses += _expanded(groups[word], {**groups, word: ""})  # a group may name itself
        elif word not in ("only", "and"):
            uses.append(word)
    return uses


def _admits(use: str) -> frozenset[str] | None:
    return next((frozenset(whom) for uses, whom in _ADMITS.items() if re.fullmatch(uses, use)), None)


def _names_auto_and_trucks(listing: str) -> bool:
    uses = _expanded(_EXCEPT.sub(" ", listing.lower()), {})
    return "auto" in uses and any(_admits(use) == {_VANS, _TRUCKS} for use in uses)
