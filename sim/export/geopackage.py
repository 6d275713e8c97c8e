"""One GeoPackage with the zones, the flows between them and, where there are roads, the links."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import shapely

from sim.export.layers import layers
from sim.results.reader import Results
from sim.results.region import read_region


def write_geopackage(results: Results, out: Path) -> None:
    import pyogrio

    region = read_region(results.folder)
    for name, rows, shapes in layers(results, region):
        if len(rows):
            placed = region.in_degrees(shapes) if region.centre else shapes
            with warnings.catch_warnings(action="ignore"):  # that a plane of km has no coordinate system
                pyogrio.write_arrow(
                    _table(rows, placed),
                    out / "results.gpkg",
                    layer=name,
                    geometry_name="geometry",
                    geometry_type=placed[0].geom_type
                    if np.ptp(shapely.get_type_id(placed)) == 0
                    else "Unknown",
                    crs="EPSG:4326" if region.centre else None,
                )


def _table(rows: pd.DataFrame, shapes: np.ndarray) -> pa.Table:
    table = pa.Table.from_pandas(rows, preserve_index=False)
    return table.append_column("geometry", pa.array(shapely.to_wkb(shapes), pa.binary()))
