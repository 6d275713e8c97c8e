"""Freight from industries: make a commodity of each trade, from the region's jobs.

For each trade, with the sums taken over the region's sectors:

    shipped  = Σ jobs × the rate at which their industry ships
    received = Σ jobs × the rate at which it receives
    inside   = the share of hauls that are short enough to stay × √(shipped × received)

The rest of what is shipped leaves the region, and the rest of what is received comes in. A region without
external zones is closed, and all that is shipped stays inside.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import ndtr

from scenarios.demand.kinds import with_value_of_kind
from scenarios.demand.sectors import weighted_jobs
from scenarios.region.external.spec import TONNES
from scenarios.region.skims.reading import Skims
from scenarios.region.zones.reading import Zones
from scenarios.settings import Settings
from scenarios.settings.demand import Commodity
from scenarios.settings.demand.goods import HOMES, OTHER, Trade

GENERATED_TONNES = "The tonnes are generated, not observed"
_LEAST_TONNES = 0.01  # a day, for a trade to count


@dataclass
class IndustryFreight:
    """The generated commodities, the zones with the columns that these read, and what to tell the user."""

    zones: Zones
    commodities: dict[str, Commodity] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def wanted_trades(settings: Settings) -> dict[str, Trade]:
    """Return the trades that `freight.generate` asks for. A commodity of the same name takes one's place."""
    generate = settings.freight.generate
    if generate == "none" or (generate == "auto" and settings.commodities):
        return {}
    return {
        name: trade
        for name, trade in settings.freight.trades.items()
        if name not in settings.commodities and not (generate == "unsurveyed" and trade.surveyed)
    }


def open_gateways(settings: Settings, zones: Zones) -> np.ndarray:
    """Return by zone the share of a commodity's `inbound_t` and `outbound_t` that crosses there.

    Each external zone has an equal share. One that states its own traffic has that in its place.
    """
    if not zones.external.any():
        return np.zeros(len(zones))
    is_stated = np.any([zones.columns[name] > 0 for name in TONNES], axis=0)
    traffic = [zones.external_traffic.get(code, {}) for code in zones.ids]
    is_stated |= [
        settings.external.from_counts is True or "count" in keys or "trucks_per_day" in keys
        for keys in traffic
    ]
    return np.asarray((zones.external & ~is_stated) / zones.external.sum())


def freight_from_industries(settings: Settings, zones: Zones, skims: Skims) -> IndustryFreight:
    """Generate the freight of the sectors that name an industry."""
    freight = IndustryFreight(zones)
    industries = {name: sector.industry for name, sector in settings.sectors.items() if sector.industry}
    trades = wanted_trades(settings)
    if not industries:
        if settings.freight.generate in ("all", "unsurveyed"):
            freight.notes.append("freight.generate has no effect, as no sector names an industry")
        return freight
    if not trades:
        return freight

    jobs = weighted_jobs(settings, zones, dict.fromkeys(industries, 1.0))
    region = _Region(settings, zones, industries, _mean_km_between(jobs, skims))
    lacking = []
    for name, trade in trades.items():
        shipped_t, commodity = region.commodity_of(trade)
        if commodity is None:
            if shipped_t.any():
                lacking.append(name)
            continue
        if trade.ships.get(HOMES):
            column = f"{name}_shipped_t"
            freight.zones = replace(freight.zones, columns=freight.zones.columns.adding(column, shipped_t))
            commodity = commodity.model_copy(update={"generation": f"column({column!r})"})
        freight.commodities[name] = commodity

    freight.notes.append(_summary(freight.commodities, settings, zones))
    if lacking:
        freight.notes.append(
            f"no sector of the region receives {' or '.join(lacking)}, so that freight is left out; add the "
            "industries that do, or external zones"
        )
    return freight


@dataclass
class _Region:
    """`industries` are by sector. `size_km` is the mean distance between two of the region's jobs."""

    settings: Settings
    zones: Zones
    industries: dict[str, str]
    size_km: float

    def commodity_of(self, trade: Trade) -> tuple[np.ndarray, Commodity | None]:
        """Return the tonnes that each zone ships, and the trade's commodity unless it has no tonnes."""
        rules = self.settings.freight
        bundled_t = self._tonnes(self._by_sector(trade.ships), trade.ships.get(HOMES, 0)).sum()
        shippers = {
            name: kg * _of_industry(rules.rate_factor, self.industries[name], 1.0)
            for name, kg in self._by_sector(trade.ships).items()
        }
        by_zone_t = self._tonnes(shippers, trade.ships.get(HOMES, 0) * rules.rate_factor.get(HOMES, 1.0))
        shipped_t = by_zone_t.sum()

        # The suppliers outside the region are taken to differ from the rates as those inside do.
        factor = shipped_t / bundled_t if bundled_t else 1.0
        receivers = self._by_sector(trade.receives)
        received_t = factor * self._tonnes(receivers, 0).sum()

        haul_km = trade.haul_km * rules.haul_factor
        if self.zones.external.any():
            staying = ndtr(np.log(self.size_km / haul_km) / trade.haul_spread)
            inside_t = min(staying * np.sqrt(shipped_t * received_t), shipped_t, received_t)
            inbound_t = received_t - inside_t
            outbound_t = shipped_t - inside_t
        else:
            inside_t = shipped_t if received_t else 0.0
            inbound_t = 0.0
            outbound_t = 0.0
        if inside_t + inbound_t + outbound_t < _LEAST_TONNES:
            return by_zone_t, None

        # Where the region lacks one end of a trade, any of its sectors stands for those firms.
        anyone = dict.fromkeys(self.industries, 1.0)
        shippers = {name: kg for name, kg in shippers.items() if kg}
        commodity = Commodity(
            kind=trade.kind,
            shipper_sector=shippers or anyone,
            receiver_sector=receivers or anyone,
            shipper_share=trade.shipper_share,
            tonnes_per_day=float(inside_t),
            inbound_t=float(inbound_t),
            outbound_t=float(outbound_t),
            haul_km=haul_km,
            haul_spread=trade.haul_spread,
        )
        return by_zone_t, with_value_of_kind(commodity, self.settings)

    def _by_sector(self, rates: Mapping[str, float]) -> dict[str, float]:
        """Return the kg a job of each sector that has any."""
        by_sector = {name: _of_industry(rates, industry, 0.0) for name, industry in self.industries.items()}
        return {name: kg for name, kg in by_sector.items() if kg}

    def _tonnes(self, kg_a_job: Mapping[str, float], kg_a_resident: float) -> np.ndarray:
        kg = weighted_jobs(self.settings, self.zones, kg_a_job)
        if kg_a_resident:
            kg += kg_a_resident * self.zones.quantity(self.settings.households.population)
        return kg / 1000


def _of_industry(figures: Mapping[str, float], industry: str, otherwise: float) -> float:
    """Return the figure of an industry's division, or else of its section, or else of all others."""
    for code in (industry, industry[0], OTHER):
        if code in figures:
            return figures[code]
    return otherwise


def _mean_km_between(jobs: np.ndarray, skims: Skims) -> float:
    """Return the mean distance between two jobs that a road joins."""
    is_joined = np.isfinite(skims.distance_km)
    km = jobs @ np.where(is_joined, skims.distance_km, 0) @ jobs
    pairs = jobs @ is_joined @ jobs
    return float(km / pairs) if km else 1.0


def _summary(commodities: Mapping[str, Commodity], settings: Settings, zones: Zones) -> str:
    if not commodities:
        return "no freight is generated, as the sectors' industries ship none to each other"
    inside_t = sum(commodity.tonnes_per_day or 0 for commodity in commodities.values())
    subject = GENERATED_TONNES
    if settings.commodities:
        subject = f"The tonnes of {', '.join(commodities)} are generated, not observed"
    text = (
        f"{subject}: they follow from the jobs by industry, at the rates in freight.trades. "
        f"On a weekday {inside_t:,.0f} t stay in the region"
    )
    if not zones.external.any():
        return f"{text}. It has no external zones, so nothing enters or leaves it."
    share = open_gateways(settings, zones).sum()
    if not share:
        return f"{text}. What enters and leaves it is what the external zones state."
    inbound_t = share * sum(commodity.inbound_t for commodity in commodities.values())
    outbound_t = share * sum(commodity.outbound_t for commodity in commodities.values())
    return (
        f"{text}, {inbound_t:,.0f} t enter and {outbound_t:,.0f} t leave, in equal parts by the external "
        "zones that state no traffic of their own."
    )
