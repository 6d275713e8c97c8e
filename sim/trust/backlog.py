"""Whether goods pile up faster than they are moved, and where.

Goods on their way are no backlog, so a shipment's delay is its lead time less what the distance explains.
"""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from scenarios.checks.doubts import Doubt
from scenarios.parsing.values import WEEKDAYS
from scenarios.settings import Settings
from scenarios.settings.modes import TRUCK

COLUMNS = (
    *("day", "mode", "status", "origin_zone", "destination_zone", "board_zone", "alight_zone"),
    *("weight_kg", "expansion", "distance_km", "ready_h", "delivered_h"),
)
_KM_A_DAY = 400  # slower than any truck, ship or train
_GROWTH_H = 24  # from the first quarter of the days to the last
_OVERDUE_H = 96
_OVERDUE_SHARE = 0.1  # of a place's tonnes
_LEAST_SHARE = 0.01  # of all tonnes: a smaller backlog moves no headline figure
_LEAST_SHIPMENTS = 10  # simulated, in each quarter
_PLACES_NAMED = 3
_CLEARLY_LONGER = 1.25


def backlogs(pieces: Iterable[pd.DataFrame], settings: Settings) -> Iterator[Doubt]:
    """From freight shipments with the `COLUMNS`, in pieces that each lie within one replication."""
    served = (rows[rows.status != "unserved"] for rows in pieces)
    cells = [_sums(rows, settings) for rows in served if len(rows)]
    quarters = _quarters(settings).max() + 1
    if not cells:
        return
    sums = pd.concat(cells).groupby(["mode", "end", "place", "quarter"]).sum()
    least_t = _LEAST_SHARE * sums.tonnes[sums.index.get_level_values("end") == "all"].sum()
    for mode, of_mode in sums.groupby("mode"):
        ends = {
            end: _piling_up(rows, _wait_h(settings, mode), quarters) for end, rows in of_mode.groupby("end")
        }
        ends = {end: places for end, places in ends.items() if places.held_t.sum() > least_t}
        if ends:
            yield _doubt(mode, ends[_end_to_blame(ends)], settings)


def _end_to_blame(ends: dict[str, pd.DataFrame]) -> str:
    """The end at which delays are longest is the one that causes them.

    Where every receiver is slow, some origins look a little worse by chance, so an origin must be clearly so.
    """
    delay_h = {end: places.delay_th.sum() / places.tonnes.sum() for end, places in ends.items()}
    if "origin" in delay_h:
        delay_h["origin"] /= _CLEARLY_LONGER
    return max(ends, key=lambda end: (end != "all", delay_h[end]))


def _wait_h(settings: Settings, mode: str) -> float:
    """How much longer than for a daily departure goods may have to wait for this mode's."""
    weeks = [sorted(map(WEEKDAYS.index, s.days)) for s in settings.services.values() if s.mode == mode]
    return 24.0 * max((np.diff([*days, days[0] + 7]).max() - 1 for days in weeks), default=0)


def _sums(rows: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """Tonnes and delays by mode, quarter of the run and place, once for each way of naming a place."""
    last_h = 24.0 * settings.days
    # What was never delivered has waited at least until the last delivery of all.
    done_h = rows.delivered_h.fillna(np.fmax(rows.delivered_h.max(), last_h))
    mode, modes = pd.factorize(rows["mode"])
    services = settings.services.values()
    voyage_h = np.array([max((s.duration_h for s in services if s.mode == m), default=0.0) for m in modes])
    road_h = 24 * rows.distance_km.where(np.isfinite(rows.distance_km), 0) / _KM_A_DAY
    delay_h = (done_h - rows.ready_h - np.maximum(road_h, voyage_h[mode])).clip(lower=0)
    overdue = delay_h > _OVERDUE_H + np.array([_wait_h(settings, m) for m in modes])[mode]
    tonnes = rows.weight_kg * rows.expansion / 1000
    cells = rows[["mode", "origin_zone", "destination_zone", "board_zone", "alight_zone"]].assign(
        quarter=_quarters(settings)[rows.day - 1],
        shipments=1,
        tonnes=tonnes,
        delay_th=tonnes * delay_h,
        overdue_t=tonnes * overdue,
        open_t=tonnes * ~(rows.delivered_h <= last_h),
    )
    measures = ["shipments", "tonnes", "delay_th", "overdue_t", "open_t"]

    def by(end: str, rows: pd.DataFrame, wording: str, *zones: str) -> pd.DataFrame:
        sums = rows.groupby(["mode", "quarter", *zones], as_index=False, observed=True)[measures].sum()
        places = [wording.format(*codes) for codes in sums[list(zones)].to_numpy()]
        return sums.drop(columns=list(zones)).astype({"mode": str}).assign(end=end, place=places)

    by_truck = cells[cells["mode"] == TRUCK]
    return pd.concat(
        [
            by("all", cells, "all over the region"),
            by("origin", by_truck, "from zone {}", "origin_zone"),
            by("destination", by_truck, "to zone {}", "destination_zone"),
            by("line", cells, "from {} to {}", "board_zone", "alight_zone"),
        ]
    )


def _quarters(settings: Settings) -> np.ndarray:
    """For each day, its quarter of the run's working time, renumbered if a short run has fewer."""
    calendar = settings.calendar
    work = (
        np.array([calendar.freight_activity[calendar.behaves_as(d + 1)] for d in range(settings.days)]) + 1e-9
    )
    return np.unique((4 * (work.cumsum() - work / 2) / work.sum()).astype(int), return_inverse=True)[1]


def _piling_up(sums: pd.DataFrame, wait_h: float, quarters: int) -> pd.DataFrame:
    """The places whose delays grow all through the run, or whose goods are long overdue.

    A single rise, as when a rule starts, shows between two pairs of quarters at most, and is no growth.
    """
    sums = sums.droplevel(["mode", "end"])
    delay_h = (sums.delay_th / sums.tonnes).where(sums.shipments >= _LEAST_SHIPMENTS)
    delay_h = delay_h.unstack().reindex(columns=range(quarters))
    places = sums.groupby("place").sum().assign(first_h=delay_h[0], last_h=delay_h[quarters - 1])
    steadily = (np.diff(delay_h) > _GROWTH_H / 8).all(axis=1) & (quarters > 2)
    places["grows"] = steadily & (places.last_h > places.first_h + _GROWTH_H + wait_h)
    overdue = (places.overdue_t > _OVERDUE_SHARE * places.tonnes) & (places.shipments >= _LEAST_SHIPMENTS)
    places["held_t"] = places.tonnes.where(places.grows, places.overdue_t)
    return places[places.grows | overdue].sort_values("delay_th", ascending=False)


def _doubt(mode: str, places: pd.DataFrame, settings: Settings) -> Doubt:
    more = len(places) - _PLACES_NAMED
    worst = places.iloc[0]
    where = ", ".join(places.index[:_PLACES_NAMED]) + f" and in {more} more places" * (more > 0)
    overdue, outstanding = places[["overdue_t", "open_t"]].sum() / places.tonnes.sum()
    if worst.grows:
        how = f"the worst delay grows from {worst.first_h / 24:.1f} to {worst.last_h / 24:.1f} days"
    else:
        how = f"{overdue:.0%} of the tonnes wait over {_OVERDUE_H // 24} days"
    cure = "docks, opening hours and fleets" if mode == TRUCK else "the service's capacity_t and days"
    return Doubt(
        "backlog",
        f"A backlog builds up by {mode} {where}: {how}, and {outstanding:.0%} are "
        f"outstanding after day {settings.days}. This flow cannot last; check {cure}.",
        ("tonnes", "tonnes_delivered", "co2_kg"),
    )
