"""`[given_trucks]`: what is assumed of the trucks that a boundary or a site is known by."""

from typing import Annotated

from pydantic import Field

from scenarios.parsing.documents import Section
from scenarios.parsing.quantities import Quantity
from scenarios.parsing.values import Amount, Positive, Share


class NightShares(Section):
    """The share of trips from 19 to 7 h, for vehicles of up to 3.5 t and for heavier ones."""

    light: Share
    heavy: Share


class GivenTrucks(Section):
    """A count says how many vehicles pass, but not where they go, when, or with what."""

    haul_km: Annotated[dict[str, Positive], Field(min_length=1), Quantity("km", 2, 2000)]
    load_share: Share
    return_load_share: Share
    stop_minutes: Annotated[Amount, Field(le=600), Quantity("min", 2, 300)]
    night_share: NightShares
