"""The direction in which each count was taken, and the links that run that way."""

import re

import numpy as np
import pandas as pd

from scenarios.region.account import Account, some
from scenarios.tables import Table
from scenarios.tables.grid import fold

BOTH = ""
_AS_DRAWN = "forward"
_BACK = "back"
_COMPASS = ("n", "ne", "e", "se", "s", "sw", "w", "nw")
_COLUMN = re.compile(r"i?dir|direction(_of_travel)?|(travel|count)_?dir\w*|bound|richtung|方向")
_SPELLINGS = {
    r"|c|b|0|both(ways|directions)?|combined|total|all|(two|2)way|ns|ew": BOTH,
    r"1|ab|ft|forward": _AS_DRAWN,
    r"-1|ba|tf|back(ward)?|reverse": _BACK,
    **{rf"{point}(b|bound|wards?)?": point for point in _COMPASS},
}
_ACROSS = 0.1  # the cosine under which a compass point says little about a link


def directions_of(table: Table, account: Account) -> np.ndarray:
    """Read each row's direction: a point of the compass, "forward", "back", or `BOTH`."""
    named = [name for name in table.columns if _COLUMN.fullmatch(fold(name))]
    if not named:
        return np.full(len(table), BOTH)
    column = "direction" if "direction" in table else named[0]
    written, where = np.unique(table.text(column), return_inverse=True)
    meant = [_meaning(text) for text in written]
    if unknown := [f"'{text}'" for text, meaning in zip(written, meant, strict=True) if meaning is None]:
        account.remark(
            f"in the column {column}, {some(unknown)} is no direction we know, so such a count is held "
            "against all the directions of its link; map direction under columns to N, E, S or W, or to 1 "
            "(as drawn) and -1"
        )
        # Beside codes such as 2 or 5, a 1 need not mean "as drawn". A point of the compass is always one.
        meant = [meaning if meaning in _COMPASS else BOTH for meaning in meant]
    return np.array(meant, str)[where]


def _meaning(text: str) -> str | None:
    short = re.sub(r"(n)orth|(s)outh|(e)ast|(w)est", lambda word: word[0][0], text.lower())
    short = re.sub(r"(?<=.)[\s/_-]+|\.0$", "", short)
    return next((meaning for pattern, meaning in _SPELLINGS.items() if re.fullmatch(pattern, short)), None)


def in_direction(
    links: pd.DataFrame, nodes: pd.DataFrame, stations: pd.DataFrame, account: Account
) -> np.ndarray:
    """Find whether each link runs in the direction of its `station`, a row of `stations`.

    A link's heading is from its first node to its last, so its two directions never get the same count.
    """
    wanted = stations.direction.to_numpy()[links.station]
    xy_km = nodes[["x_km", "y_km"]].to_numpy()
    steps = pd.DataFrame(xy_km[links["head"]] - xy_km[links["tail"]], links.index)
    east, north = steps.groupby([links.station, links.link_id, links.direction]).transform("sum").to_numpy().T
    is_compass = np.isin(wanted, _COMPASS)
    # Turned a little, so that a link that runs exactly across still has one direction for each count.
    bearing = 2 * np.pi * pd.Index(_COMPASS).get_indexer(wanted) / len(_COMPASS) + 1e-6
    cosine = np.cos(np.arctan2(east, north) - bearing)

    # A count that names one one-way link is of that link, however the road bends there.
    ways = links.groupby("station").direction.transform("nunique") * links.groupby(
        "station"
    ).link_id.transform("nunique")
    is_settled = (ways == 1).to_numpy() & ~stations.code.duplicated(keep=False).to_numpy()[links.station]
    clearest = pd.Series(np.abs(cosine), links.index).groupby(links.station).transform("max").to_numpy()
    account.mention(
        "direction",
        "links run almost at right angles to the direction of their count, which may be held against the "
        "wrong one",
        stations.index[links.station[is_compass & ~is_settled & (clearest < _ACROSS)]].to_numpy(),
    )
    return np.select(
        [wanted == _AS_DRAWN, wanted == _BACK, is_compass],
        [links.direction > 0, links.direction < 0, is_settled | (cosine > 0)],
        default=True,
    )
