"""Derive each kind of goods' value, density and lots from US surveys."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from rounding import rounded
from scipy.special import ndtri

KG_A_POUND = 0.45359237
USD_A_YEN_OF_1994 = 0.019  # the price level of us-2024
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
