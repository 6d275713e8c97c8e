"""Derive each trade's tonnes a job and length of haul from Japan's freight census."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from rounding import rounded
from scipy.special import ndtri

WEEKDAYS_A_YEAR = 286
DETOUR = 1.3
UNSURVEYED = "unsurveyed"  # in place of a commodity of the census: the road tonnes that the census lacks


class Assumed(NamedTuple):
    """A trade's part of some of the census's commodities, and the shares of its tonnes by industry."""

    kind: str
    parts: dict[str, float]
    ships: dict[str, float]
    receives: dict[str, float]
    shipper_share: float
    hauls_like: str = ""  # a commodity of the census, for a trade that the census lacks


TRADES = {
    "farm_produce": Assumed(
        kind="farm_produce",
        parts={"agricultural_marine": 1},
        ships={"A": 0.2, "G46": 0.5, "H": 0.3},
        receives={"A": 0.1, "C": 0.45, "G46": 0.2, "G47": 0.2, "I": 0.05},
        shipper_share=0.2,
    ),
    "minerals": Assumed(
        kind="bulk_minerals",
        parts={"mineral": 1},
        ships={"B": 0.6, "C": 0.15, "G46": 0.25},
        receives={"C": 0.55, "F": 0.45},
        shipper_share=0.1,
    ),
    "metals": Assumed(
        kind="metals",
        parts={"metal_machinery": 0.55, "waste": 1},
        ships={"C": 0.65, "G46": 0.3, "H": 0.05},
        receives={"C": 0.65, "F": 0.15, "G46": 0.15, "H": 0.05},
        shipper_share=0.2,
    ),
    "machinery": Assumed(
        kind="machinery",
        parts={"metal_machinery": 0.45},
        ships={"C": 0.75, "G46": 0.15, "H": 0.1},
        receives={"C": 0.55, "F": 0.05, "G46": 0.1, "G47": 0.1, "H": 0.15, "other": 0.05},
        shipper_share=0.2,
    ),
    # Japan's chemical goods include cement, concrete and petroleum.
    "concrete": Assumed(
        kind="building_materials",
        parts={"chemical": 0.5, "forest": 1},
        ships={"C": 0.8, "G46": 0.2},
        receives={"C": 0.15, "F": 0.75, "G46": 0.1},
        shipper_share=0.1,
        hauls_like="mineral",
    ),
    "fuels": Assumed(
        kind="fuels",
        parts={"chemical": 0.25},
        ships={"C": 0.5, "G46": 0.5},
        receives={"C": 0.25, "G47": 0.55, "H": 0.15, "other": 0.05},
        shipper_share=0.02,
    ),
    "chemicals": Assumed(
        kind="chemicals",
        parts={"chemical": 0.25},
        ships={"C": 0.7, "G46": 0.15, "H": 0.15},
        receives={"A": 0.05, "C": 0.65, "G46": 0.15, "H": 0.15},
        shipper_share=0.1,
    ),
    "food": Assumed(
        kind="food",
        parts={"light_industry": 0.7},
        ships={"C": 0.55, "G46": 0.3, "H": 0.15},
        receives={"C": 0.15, "G46": 0.3, "G47": 0.2, "H": 0.25, "I": 0.07, "other": 0.03},
        shipper_share=0.2,
    ),
    "general": Assumed(
        kind="general",
        parts={"light_industry": 0.3, "misc_industry": 1, "special": 1},
        ships={"C": 0.55, "G46": 0.3, "H": 0.15},
        receives={"C": 0.3, "F": 0.05, "G46": 0.2, "G47": 0.15, "H": 0.2, "other": 0.1},
        shipper_share=0.3,
    ),
    "site_supply": Assumed(
        kind="building_materials",
        parts={UNSURVEYED: 0.15},
        ships={"F": 0.4, "G46": 0.6},
        receives={"F": 1},
        shipper_share=0.1,
        hauls_like="mineral",
    ),
    "spoil": Assumed(
        kind="spoil",
        parts={UNSURVEYED: 0.2},
        ships={"F": 1},
        receives={"B": 0.1, "E": 0.3, "F": 0.6},
        shipper_share=0.1,
        hauls_like="mineral",
    ),
    "warehouse_transfers": Assumed(
        kind="mixed",
        parts={UNSURVEYED: 0.25},
        ships={"G46": 0.3, "H": 0.7},
        receives={"C": 0.2, "G46": 0.3, "H": 0.5},
        shipper_share=0.1,
        hauls_like="light_industry",
    ),
    "shop_supply": Assumed(
        kind="general",
        parts={UNSURVEYED: 0.06},
        ships={"G46": 0.5, "H": 0.5},
        receives={"G47": 0.85, "I": 0.15},
        shipper_share=0.1,
        hauls_like="agricultural_marine",
    ),
}
REFUSE_KG_A_RESIDENT = 1.5
REFUSE_KG_A_JOB = {"G": 2, "I": 4}
REFUSE_RECEIVERS = {"E": 0.9, "H": 0.1}
JOB_COLUMNS = {
    "A": ["agriculture_forestry", "fishery"],
    "B": ["mining"],
    "C": ["manufacturing"],
    "F": ["construction"],
    "G": ["wholesale_retail"],
    "H": ["transport_postal"],
    "I": ["accommodation_food"],
}
WASTE_SHARE_OF_JOBS = 0.007  # Japan counts this industry among its other services
HAUL_EDGES_KM = [150, 300, 600]


def road_km(places: pd.DataFrame, lat: str, lon: str) -> np.ndarray:
    """Return the distances between all pairs of places."""
    north_km = 111.2 * places[lat].to_numpy()
    east_km = 111.2 * np.cos(np.radians(places[lat].mean())) * places[lon].to_numpy()
    return DETOUR * np.hypot(north_km[:, None] - north_km, east_km[:, None] - east_km)


def mean_km_between_jobs(towns: pd.DataFrame) -> float:
    """Return the size of a prefecture, measured as a scenario's region is."""
    km = road_km(towns, "lat", "lon")
    np.fill_diagonal(km, DETOUR * 0.51 * np.sqrt(towns.habitable_area_km2))
    jobs = towns.employees_total.fillna(0).to_numpy()
    return float(jobs @ km @ jobs / jobs.sum() ** 2)


class Census:
    """Japan's truck freight on a weekday of 2021, and the jobs that make it."""

    def __init__(self, data: Path) -> None:
        japan = data / "japan"
        pair = ["origin", "destination"]
        flows = pd.read_csv(japan / "freight_od_2021_3day_by_commodity.csv", index_col=pair).fillna(0)
        modes = pd.read_csv(japan / "freight_od_2021_3day_by_mode.csv", index_col=pair).fillna(0)
        # No table has both commodity and mode, so a pair's share of trucks holds for all its commodities.
        by_truck = flows.mul((modes.truck_t / modes.total_t).fillna(0), axis=0).fillna(0) / 3
        self._flows = by_truck.rename(columns=lambda name: name.removesuffix("_t"))
        self.tonnes = self._flows.sum()
        facts = pd.read_csv(japan / "facts.csv", index_col="fact").value
        all_by_road = float(facts["national_gross_freight_road"]) / WEEKDAYS_A_YEAR
        self.tonnes[UNSURVEYED] = all_by_road - self.tonnes["total"]

        prefectures = pd.read_csv(japan / "prefectures.csv", index_col="code")
        towns = pd.read_csv(japan / "municipalities.csv")
        origin, destination = (self._flows.index.get_level_values(end) for end in pair)
        between_km = road_km(prefectures, "pop_weighted_lat", "pop_weighted_lon")
        self._km = between_km[origin - 1, destination - 1]
        self._stays = origin == destination
        sizes_km = {code: mean_km_between_jobs(rows) for code, rows in towns.groupby("prefecture_code")}
        self._origin_size_km = origin.map(sizes_km).to_numpy()

        self.residents = prefectures.population.sum()
        self.all_jobs = prefectures.employees_total.sum()
        self.jobs = {
            section: sum(prefectures[f"employees_{name}"].sum() for name in names)
            for section, names in JOB_COLUMNS.items()
        }
        self.jobs["E"] = WASTE_SHARE_OF_JOBS * self.all_jobs
        # Japan's table does not part wholesale from retail, and Detroit's does.
        detroit = pd.read_csv(data / "commercial/detroit/stops_per_job.csv").groupby("industry_group").jobs
        wholesale, retail = detroit.first()[["Wholesale", "Retail"]]
        self.jobs["G46"] = self.jobs["G"] * wholesale / (wholesale + retail)
        self.jobs["G47"] = self.jobs["G"] - self.jobs["G46"]

    def haul(self, parts: dict[str, float]) -> tuple[float, float]:
        """Fit a lognormal length of haul by tonnes, and return its median in km and its spread.

        What stays in a prefecture is taken to go no farther than the mean distance between its jobs.
        """
        tonnes = sum(part * self._flows[name] for name, part in parts.items()).to_numpy()
        edges_km = [np.exp(np.average(np.log(self._origin_size_km), weights=tonnes)), *HAUL_EDGES_KM]
        within = [self._stays, *(self._stays | (self._km <= edge) for edge in HAUL_EDGES_KM)]
        shares = [tonnes[rows].sum() / tonnes.sum() for rows in within]
        slope, intercept = np.polyfit(np.log(edges_km), ndtri(shares), 1)
        return float(np.exp(-intercept / slope)), float(1 / slope)

    def rates(self, tonnes: float, shares: dict[str, float]) -> dict[str, float]:
        """Share tonnes out among industries, and return kg a job."""
        shares = dict(shares)
        if "G46" in shares or "G47" in shares:
            shares["G"] = shares.setdefault("G46", 0) + shares.setdefault("G47", 0)
        named_jobs = sum(self.jobs[code] for code in shares if len(code) == 1)
        jobs = self.jobs | {"other": self.all_jobs - named_jobs}
        return {code: rounded(1000 * tonnes * share / jobs[code]) for code, share in sorted(shares.items())}


def trades(data: Path) -> dict[str, dict[str, Any]]:
    census = Census(data)
    found = {}
    for name, trade in TRADES.items():
        tonnes = sum(part * census.tonnes[commodity] for commodity, part in trade.parts.items())
        haul_km, haul_spread = census.haul({trade.hauls_like: 1} if trade.hauls_like else trade.parts)
        found[name] = {
            "kind": trade.kind,
            "ships": census.rates(tonnes, trade.ships),
            "receives": census.rates(tonnes, trade.receives),
            "haul_km": rounded(haul_km),
            "haul_spread": rounded(haul_spread),
            "shipper_share": trade.shipper_share,
            "surveyed": UNSURVEYED not in trade.parts,
        }
    of_firms_kg = sum(kg * census.jobs[section] for section, kg in REFUSE_KG_A_JOB.items())
    refuse_t = (REFUSE_KG_A_RESIDENT * census.residents + of_firms_kg) / 1000
    found["refuse"] = {
        "kind": "refuse",
        "ships": REFUSE_KG_A_JOB | {"homes": REFUSE_KG_A_RESIDENT},
        "receives": census.rates(refuse_t, REFUSE_RECEIVERS),
        "haul_km": 10,
        "haul_spread": 0.8,
        "shipper_share": 0.1,
        "surveyed": False,
    }
    return found
