"""The doubt about households that no parcel can reach."""

import numpy as np

from scenarios.checks.doubts import Doubt
from scenarios.region.skims.reading import Skims
from scenarios.region.zones.reading import Zones
from scenarios.settings import Settings

CUT_OFF = "cut_off"
_LEAST_SHARE = 0.05  # of the households: fewer are a few islands, whose parcels the run still counts
_ZONES_NAMED = 3


def cut_off_households(settings: Settings, zones: Zones, skims: Skims) -> list[Doubt]:
    """Parcels go by road alone, so those for another landmass than the hub's are never delivered."""
    households = zones.quantity(settings.households.households)
    if not households.any() or not settings.households.online_scale:
        return []
    cut_off = households * np.isinf(skims.distance_km[_near_the_hub(settings, zones, skims, households)])
    share = cut_off.sum() / households.sum()
    if share < _LEAST_SHARE:
        return []
    largest = [zones.ids[k] for k in np.argsort(-cut_off, kind="stable")[:_ZONES_NAMED] if cut_off[k]]
    text = (
        f"{share:.0%} of the households, as in zone {', '.join(largest)}, have no road to the parcel hub. "
        "Parcels take none of the `[services]`, so theirs go unserved, and their vans are missing from the "
        "totals. Join the landmasses by a ferry in `[roads]` or with `bridges`, or study each by itself."
    )
    return [Doubt(CUT_OFF, text, ("unserved_shipments", "vehicle_km"), "network.hub")]


def _near_the_hub(settings: Settings, zones: Zones, skims: Skims, households: np.ndarray) -> int:
    """A zone on the hub's landmass. Unless it is named, the hub is where most people live and work."""
    if named := settings.network.hub or next(iter(settings.network.terminals), None):
        return zones.index(named)
    jobs = sum((zones.quantity(s.employees) for s in settings.sectors.values()), np.zeros(len(zones)))
    activity = households / households.sum() + jobs / max(jobs.sum(), 1)
    return int(np.argmax([activity[np.isfinite(row)].sum() for row in skims.distance_km]))
