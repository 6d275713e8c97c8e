"""Derive the bundled kinds of goods and trades: python benchmarks/defaults/goods.py DATA

It writes scenarios/presets/goods.toml. DATA is the public data folder. docs/demand/goods.md gives the method.
Every figure in this file is an assumption; all others are read from the data.
"""

import json
import sys
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

OUT = Path(__file__).parents[2] / "scenarios" / "presets" / "goods.toml"
KG_A_POUND = 0.45359237
USD_A_YEN_OF_1994 = 0.019  # the price level of us-2024
WEEKDAYS_A_YEAR = 286
DETOUR = 1.3

# Kinds of goods

# The commodities of the US surveys (SCTG) that make up each kind, with their names in the truck census.
COMMODITIES = {
    "general": {
        24: "Plastics and rubber",
        28: "Paper articles",
        30: "Textiles and leather",
        39: "Furniture and lamps",
        40: "Miscellaneous manufactured",
        43: "Mixed freight",
    },
    "food": {
        5: "Meat and seafood",
        6: "Bakery/grain products",
        7: "Other prepared foodstuffs",
        8: "Alcoholic beverages",
    },
    "farm_produce": {
        2: "Grains, cereal",
        3: "Other agricultural products",
        4: "Animal feed and animal products",
    },
    "machinery": {34: "Machinery", 35: "Electronics and electrical", 36: "Vehicles and parts"},
    "metals": {32: "Base metal forms", 33: "Articles of base metal"},
    "chemicals": {20: "Basic chemicals", 22: "Fertilizers", 23: "Other chemical products"},
    "building_materials": {26: "Wood products", 31: "Nonmetallic mineral products"},
    "fuels": {17: "Gasoline and blends", 18: "Fuel oils", 19: "Other petroleum products"},
    "bulk_minerals": {11: "Natural sands", 12: "Gravel or stone", 13: "Other nonmetallic minerals"},
    "spoil": {11: "Natural sands", 12: "Gravel or stone"},
}
BODIES = {"fuels": "tanker", "bulk_minerals": "tipper", "spoil": "tipper"}
ALWAYS_HEAVY = ("metals", *BODIES)  # their trucks reach the weight limit first
# Building sites have no room for an articulated truck.
VEHICLES = {
    "building_materials": ["light", "van", "small", "medium", "large", "heavy"],
    "spoil": ["medium", "large", "heavy"],
}
DENSITY_SPREAD = 0.5
# The upper ends of the shipment survey's first six weight classes. A lot above the last edge is a truckload.
CLASS_EDGES_LB = [50, 100, 500, 750, 1000, 10_000]
PART_LOAD_EDGES_LB = [20_000, 30_000]
TRUCK_CLASSES = 8  # the ninth, over 100,000 lb, goes by rail, ship and pipeline
ASSUMED_KINDS = {
    "containers": {"value_per_kg": 150, "body": "skeletal", "vehicles": ["articulated"], "unit_kg": 18_000},
    "refuse": {
        "value_per_kg": 1,
        "body": "compactor",
        "vehicles": ["large"],
        "lot_kg": [300, 1000],
        "lot_shares": [0.1, 1],
        "round_stop_minutes": 20,
    },
}


class Surveys:
    """The US tables that describe each commodity."""

    def __init__(self, data: Path) -> None:
        sizes = pd.read_csv(data / "us/cfs2007_shipment_size_shares_by_sctg.csv")
        sizes["tons"] = pd.to_numeric(sizes.TonsPct, errors="coerce")
        by_class = sizes.pivot_table(index="Commodity_SCTG", columns="WeightCategory", values="tons")
        by_truck = by_class.fillna(0).iloc[:, :TRUCK_CLASSES]
        self.tons_by_class = by_truck.div(by_truck.sum(axis=1), axis=0)

        # The seventh class, of 10,000 to 50,000 lb, holds part loads and truckloads. Only the shipments of
        # one commodity are at hand to part them.
        shipments = pd.read_csv(data / "us/cfs2012_puf_sctg37_sample.csv.gz")
        seventh = shipments.query("MODE <= 2 and 10_000 <= sw < 50_000")
        pounds = seventh.sw * seventh.wgt_factor
        self.within_seventh = [pounds[seventh.sw < edge].sum() / pounds.sum() for edge in PART_LOAD_EDGES_LB]

        census = pd.read_csv(data / "commercial/us/vius2021_weigh_out_by_product.csv")
        self.miles = census.groupby("product").million_miles.sum()
        tractors = census.query("vehicle_class == 'tractor'").set_index("product")
        self.weigh_out_pct = tractors.weigh_out_pct_of_miles
        prices = pd.read_csv(data / "commercial/generation/usd_per_ton_by_sctg.csv", index_col=0)
        self.usd_a_short_ton = prices.UnitCost

        facts = pd.read_csv(data / "commercial/density_facts.csv", index_col="metric").value
        trailer_kg = facts["53 ft trailer, payload"] * 2000 * KG_A_POUND
        self.trailer_kg_m3 = trailer_kg / (facts["53 ft trailer, volume"] * 0.3048**3)

    def lot_shares(self, commodities: dict[int, str]) -> list[float]:
        """Return the share of the tons in lots up to each edge."""
        by_class = self._mean(self.tons_by_class.loc[list(commodities)], commodities)
        below = np.cumsum(by_class)[: len(CLASS_EDGES_LB)]
        seventh = by_class[len(CLASS_EDGES_LB)]
        return [*below, *(below[-1] + seventh * part for part in self.within_seventh)]

    def value_per_kg(self, commodities: dict[int, str]) -> float:
        """Return the geometric mean value, in yen of 1994."""
        usd = np.exp(self._mean(np.log(self.usd_a_short_ton[list(commodities)]), commodities))
        return float(usd / (2000 * KG_A_POUND) / USD_A_YEN_OF_1994)

    def density_kg_m3(self, commodities: dict[int, str]) -> float:
        """Return the median density at which as many trailers reach their weight limit as the census found.

        Fuel reaches it on every loaded mile, so its share of miles at the limit stands for 100%.
        """
        always_pct = self.weigh_out_pct["Fuel oils"]
        share = self._mean(self.weigh_out_pct[list(commodities.values())], commodities) / always_pct
        return float(self.trailer_kg_m3 * np.exp(DENSITY_SPREAD * ndtri(share)))

    def _mean(self, figures: Any, commodities: dict[int, str]) -> Any:
        """Commodities count by the miles that trucks drive with them."""
        return np.average(figures, axis=0, weights=self.miles[list(commodities.values())])


def kinds(data: Path) -> dict[str, dict[str, Any]]:
    surveys = Surveys(data)
    boxed = [commodities for name, commodities in COMMODITIES.items() if name not in BODIES]
    mixed = {code: product for commodities in boxed for code, product in commodities.items()}
    found = {}
    for name, commodities in {"mixed": mixed, **COMMODITIES}.items():
        kind: dict[str, Any] = {"value_per_kg": rounded(surveys.value_per_kg(commodities))}
        if name not in ALWAYS_HEAVY:
            kind["density_kg_m3"] = rounded(surveys.density_kg_m3(commodities))
            kind["density_spread"] = DENSITY_SPREAD
        if name in BODIES:
            kind["body"] = BODIES[name]
        if name in VEHICLES:
            kind["vehicles"] = VEHICLES[name]
        kind["lot_kg"] = [rounded(KG_A_POUND * edge) for edge in CLASS_EDGES_LB + PART_LOAD_EDGES_LB]
        kind["lot_shares"] = [round(float(share), 4) for share in surveys.lot_shares(commodities)]
        found[name] = kind
    return found | ASSUMED_KINDS


# Trades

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


# The file

HEAD = """\
# Kinds of goods, and the trades that generate freight. They are laid beside defaults.toml, in yen of 1994.
# benchmarks/defaults/goods.py writes this file. A value is assumed unless [sources] says otherwise.

[freight]
default_kind = ""
boundary_lot_kg = 4500
generate = "auto"
haul_factor = 1.0
rate_factor = { A = 1.0, B = 1.0, C = 1.0, F = 1.0, G = 1.0, H = 1.0 }
"""
KIND_SOURCES = {
    "lot_*": "To the US Commodity Flow Survey 2007: shares of tons by weight class",
    "value_per_kg": "To CMAP's dollars a ton by commodity",
    "density_kg_m3": "To the share of miles at the weight limit in the US truck census (VIUS) 2021",
}
OF_THE_CENSUS = "To the truck tonnes of Japan's freight census 2021; their shares by industry are assumed"
BEYOND_THE_CENSUS = "An assumed part of Japan's road tonnes that its freight census lacks"


def sources() -> dict[str, dict[str, str]]:
    cited = {}
    for key, note in KIND_SOURCES.items():
        cited[f"kinds.*.{key}"] = {"source": "fitted", "note": note}
        for name in ASSUMED_KINDS:
            cited[f"kinds.{name}.{key}"] = {"source": "assumed"}
    for name, trade in TRADES.items():
        is_surveyed = UNSURVEYED not in trade.parts
        for key in ("ships", "receives"):
            cited[f"freight.trades.{name}.{key}"] = {
                "source": "fitted" if is_surveyed else "assumed",
                "note": OF_THE_CENSUS if is_surveyed else BEYOND_THE_CENSUS,
            }
        if trade.hauls_like:
            haul = {"source": "assumed", "note": f"As for {trade.hauls_like} goods in Japan's freight census"}
        else:
            haul = {"source": "fitted", "note": "To the flows between prefectures in Japan's freight census"}
        cited[f"freight.trades.{name}.haul_*"] = haul
    return cited


def rounded(value: float) -> float:
    """Round to three digits."""
    value = float(f"{value:.3g}")
    return int(value) if value.is_integer() else value


def inline(value: Any) -> str:
    """Write a value as TOML, on one line."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {inline(item)}" for key, item in value.items()) + " }"
    return json.dumps(value)


def document(data: Path) -> str:
    tables = {f"kinds.{name}": kind for name, kind in kinds(data).items()}
    tables |= {f"freight.trades.{name}": trade for name, trade in trades(data).items()}
    tables["sources"] = {f'"{key}"': cited for key, cited in sources().items()}
    lines = [HEAD]
    for name, table in tables.items():
        lines += [f"[{name}]", *(f"{key} = {inline(value)}" for key, value in table.items()), ""]
    return "\n".join(lines)


if __name__ == "__main__":
    OUT.write_text(document(Path(sys.argv[1])), encoding="utf-8")
