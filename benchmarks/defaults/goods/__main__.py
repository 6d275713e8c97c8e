"""Derive the bundled kinds of goods and trades: python benchmarks/defaults/goods DATA

It writes scenarios/presets/goods.toml. DATA is the public data folder. docs/demand/goods.md gives the method.
Every figure in these files is an assumption; all others are read from the data.
"""

import json
import sys
from pathlib import Path
from typing import Any

from kinds import ASSUMED_KINDS, kinds
from trades import TRADES, UNSURVEYED, trades

OUT = Path(__file__).parents[3] / "scenarios" / "presets" / "goods.toml"


HEAD = """\
# Kinds of goods, and the trades that generate freight. They are laid beside defaults.toml, in yen of 1994.
# benchmarks/defaults/goods writes this file. A value is assumed unless [sources] says otherwise.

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
