"""Which ways a link may be driven, from its code in `directed`."""

import numpy as np
import pandas as pd

from scenarios.errors import InputError
from scenarios.region.roads.drawn import Drawn, link_ids, text
from scenarios.tables.shaping import name_rows

_AS_DRAWN = 1
_BACK = -1
_BOTH = 0
_CLOSED = 2
_FEW_LINKS = 2  # two roads between two places may well be drawn in opposite directions
_PLAIN_CODES = {
    **dict.fromkeys(("1", "1.0", "true", "yes", "y", "ft", "forward"), _AS_DRAWN),
    **dict.fromkeys(("0", "0.0", "false", "no", "b", "both"), _BOTH),
    **dict.fromkeys(("-1", "-1.0", "reverse", "backward", "tf"), _BACK),
}


def open_ways(drawn: Drawn) -> tuple[np.ndarray, np.ndarray]:
    """Find whether each link may be driven as it is drawn, and whether against that."""
    table = drawn.table
    words = pd.Series(text(table, "directed")).str.lower()
    ways = words.map(_PLAIN_CODES | _codes_by_company(set(words), drawn.is_gmns)).to_numpy(float, copy=True)
    blank = np.isnan(ways) & (words == "").to_numpy()
    if (odd := np.isnan(ways) & ~blank).any():
        raise InputError(
            f"{table.path}: directed is '{words[odd].iloc[0]}' in {name_rows(table, odd)}; it should be 1 "
            "(one way), 0 (both) or -1 (against the line): recode it under columns"
        )
    drawn.account.mention(
        "'N'",
        "beside the other codes of directed, this one means no travel either way, so the links are closed",
        link_ids(table)[ways == _CLOSED],
    )
    if (ways == _BOTH).sum() > _FEW_LINKS and _mostly_paired(drawn, ways == _BOTH):
        drawn.account.remark(
            "most two-way links have a twin that runs back, so each road is there twice; if a row is one "
            "direction, set directed = 1 under columns"
        )
    if blank.any():
        ways[blank] = _where_unsaid(drawn, blank)
    return np.isin(ways, (_AS_DRAWN, _BOTH)), np.isin(ways, (_BACK, _BOTH))


def _codes_by_company(codes: set[str], is_gmns: bool) -> dict[str, int]:
    """Find the meaning of N, T, F and a blank, which depends on the other codes of the column.

    Esri's streets have FT, TF, N for neither way and a blank for both. Geofabrik's and HERE's have F (from
    the first point), T (toward it) and B. Elsewhere N is no, and T is true. T and F alone could be either.
    """
    not_one_way = _BOTH if codes & {"y", "yes"} else _CLOSED
    if "b" in codes and codes & {"f", "t"}:
        return {"f": _AS_DRAWN, "t": _BACK, "n": not_one_way}
    if codes & {"ft", "tf"}:
        return {"n": not_one_way, "": _BOTH}
    if "b" in codes:
        return {"n": not_one_way}
    return {"n": _BOTH, "t": _AS_DRAWN} | ({"f": _BOTH} if is_gmns else {})


def _where_unsaid(drawn: Drawn, blank: np.ndarray) -> int:
    """Take links as one-way if most have a twin that runs back, and otherwise as two-way."""
    paired = _mostly_paired(drawn, blank)
    drawn.account.remark(
        f"{blank.sum():,} links do not say whether they are directed, and are taken as "
        + ("one-way, since most have an opposite link" if paired else "two-way")
        + "; map directed under columns to set that"
    )
    return _AS_DRAWN if paired else _BOTH


def _mostly_paired(drawn: Drawn, which: np.ndarray) -> bool:
    """Whether most of some links have another among them that runs back between their nodes."""
    pieces = drawn.pieces[which[drawn.pieces.row] & (drawn.pieces["tail"] != drawn.pieces["head"])]
    there = pieces["tail"] * len(drawn.nodes) + pieces["head"]
    back = pieces["head"] * len(drawn.nodes) + pieces["tail"]
    return len(pieces) > 0 and bool(np.isin(there, back).mean() > 0.5)
