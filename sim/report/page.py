"""What a report is made of, and turning it into one HTML file.

All text is plain. The template escapes it for the page, and `page.js` for the charts.
"""

import hashlib
import json
import math
from base64 import b64encode
from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib.metadata import version
from importlib.resources import files
from typing import Any

import jinja2
import numpy as np
import pandas as pd


@dataclass
class Table:
    """The first `text_columns` are set left, and so are the last `remark_columns`."""

    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    title: str = ""
    caption: str = ""
    text_columns: int = 1
    remark_columns: int = 0
    wide: bool = True
    folded: bool = False
    kind = "table"


@dataclass
class View:
    """One drawing: `spec` is for `page.js`, and `table` holds the same numbers."""

    spec: dict[str, Any]
    legend: Sequence[tuple[str, str]] = ()  # a name and its colour
    table: Table | None = None
    name: str = ""
    note: str = ""
    legend_title: str = ""


@dataclass
class Figure:
    """The reader picks among the views. Figures that have a view of the same name switch together."""

    title: str
    views: Sequence[View]
    caption: str = ""
    wide: bool = False
    kind = "figure"


@dataclass
class Tile:
    key: str  # where the figure stands in the folder's files
    name: str
    value: str
    unit: str = ""
    remark: str = ""
    doubt: str = ""


@dataclass
class Section:
    title: str
    blocks: Sequence[Figure | Table | None]
    intro: str = ""

    @property
    def shown(self) -> list[Figure | Table]:
        """A block with nothing to show is left out."""
        return [b for b in self.blocks if b and (b.views if isinstance(b, Figure) else b.rows)]


@dataclass
class Page:
    kind: str
    title: str
    lead: str  # the finding, in one sentence
    facts: Sequence[str]
    sections: Sequence[Section]
    description: str = ""
    warnings: Sequence[str] = ()
    doubts: Sequence[str] = ()
    tiles: Sequence[Tile] = ()
    zones: dict[str, Any] = field(default_factory=dict)  # what all the maps share


def render(page: Page) -> str:
    assets = files("sim.report") / "assets"
    sections = [section for section in page.sections if section.shown]
    figures = [block for section in sections for block in section.shown if isinstance(block, Figure)]
    data = {"zones": page.zones, "figures": [[view.spec for view in figure.views] for figure in figures]}
    scripts = [
        (files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8"),
        *((assets / name).read_text(encoding="utf-8") for name in ("charts.js", "maps.js", "page.js")),
    ]
    hashes = (b64encode(hashlib.sha256(script.encode()).digest()).decode() for script in scripts)
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    return environment.from_string((assets / "page.html").read_text(encoding="utf-8")).render(
        page=page,
        # The examples say this for `freightsim examples`; it means nothing to a report's reader.
        description=page.description.removesuffix(" (needs --data)"),
        sections=sections,
        style=(assets / "page.css").read_text(encoding="utf-8"),
        scripts=scripts,
        allowed_scripts=" ".join(f"'sha256-{digest}'" for digest in hashes),
        data=json.dumps(_plain(data), ensure_ascii=False, separators=(",", ":")).replace("<", "\\u003c"),
        version=version("freightsim"),
    )


def _plain(value: Any) -> Any:
    """For JSON, which has no NaN. Seven digits are more than any drawing shows."""
    if isinstance(value, np.ndarray | np.generic | pd.Series | pd.Index):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return float(f"{value:.7g}") if math.isfinite(value) else None
    return value
