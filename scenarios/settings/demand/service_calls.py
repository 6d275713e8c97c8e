"""The work of builders, repairers and others who drive to their customers."""

from typing import Annotated, Literal

from pydantic import Field

from scenarios.parsing.documents import Section
from scenarios.parsing.quantities import Quantity
from scenarios.parsing.values import Amount, Positive, Share

# The model of each kernel, by its key in `[kernels]`.
SERVICE_KERNELS = {
    "service_fleet": "count",
    "service_vehicle": "logit",
    "service_stops": "count",
    "service_start": "ordered_probit",
    "service_returns": "count",
    "service_home": "probit",
    "service_leg": "box_cox",
    "service_stay": "box_cox",
}
# A diary has too few firms to tell every section of industry apart. These are the groups that kernels read.
INDUSTRY_GROUPS = {
    "construction": ("D", "F"),
    "industry": ("A", "B", "C", "H"),
    "wholesale": ("G46",),
    "retail": ("G",),
    "offices": ("J", "K", "L", "M"),
    "support": ("E", "N"),
    "public": ("O", "P", "Q", "T", "U"),
    "hospitality": ("I", "R"),
    "other": ("S",),
}


def group_of(industry: str) -> str:
    """Return the group of an industry such as "F" or "G46"."""
    return next(group for group, codes in INDUSTRY_GROUPS.items() if industry.startswith(codes))


class ServiceCalls(Section):
    """What the kernels leave open."""

    scale: Annotated[Amount, Field(le=100), Quantity("ratio", 0, 5)]
    errands: bool | Literal["auto"]
    out_share: Annotated[Share, Field(gt=0)]
    size_exponent: Annotated[Amount, Field(le=2), Quantity("ratio", 0, 1.5)]
    wholesale_share: Share
    pull_km: Annotated[Positive, Quantity("km", 0.5, 1000)]
