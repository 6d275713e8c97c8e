"""The names of modes, and of the alternatives of a mode tree."""

import re

TRUCK = "truck"
ROAD_ALTERNATIVES = ("own_road", "own_expressway", "hire_road", "hire_expressway")
OFFER_COLUMNS = ("rate", "hours", "frequency", "truck_km", "shipment_cost")


def route_of(alternative: str) -> tuple[str, int]:
    """An alternative's mode, and its route's rank: 0 for `ferry`, the best, and 1 for `ferry_2`."""
    if alternative in ROAD_ALTERNATIVES:
        return TRUCK, 0
    numbered = re.fullmatch(r"(.+)_([2-9])", alternative)
    return (numbered[1], int(numbered[2]) - 1) if numbered else (alternative, 0)
