"""Generate the files of the example `plateau`: python -m scenarios.examples.make_plateau

They are laid out as a planner gets them: a zipped shapefile in UTM metres, and a table of tonnes a year.
"""

import zipfile
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pyogrio.raw
import shapely

FOLDER = Path(__file__).with_name("plateau")
NAMES = ["Westmoor", "Northgate", "Highfield", "Eastvale", "Millbrook", "Midtown", "Saltpan", "Southport"]
CELL_M = 240_000
CORNER_M = (50_000, 4_200_000)
TONNES_A_YEAR = 500_000


def main() -> None:
    random = np.random.default_rng(1)
    cells = np.array([(k % 4, 1 - k // 4) for k in range(len(NAMES))])
    centres = CORNER_M + CELL_M * (cells + random.uniform(0.25, 0.75, cells.shape))
    whole = shapely.box(*CORNER_M, CORNER_M[0] + 4 * CELL_M, CORNER_M[1] + 2 * CELL_M)
    tiles = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(centres), extend_to=whole))
    shapes = [whole & next(t for t in tiles if t.contains(point)) for point in shapely.points(centres)]
    codes = np.array([f"{k + 1:02d}" for k in range(len(NAMES))], object)
    firms = random.integers(20, 90, len(NAMES))
    jobs = firms * random.integers(15, 40, len(NAMES))
    fields = {"ZONE_CODE": codes, "ZONE_NAME": np.array(NAMES, object), "FIRMS": firms, "JOBS_2024": jobs}
    with TemporaryDirectory() as folder, zipfile.ZipFile(FOLDER / "zones.zip", "w") as archive:
        drawing = shapely.to_wkb(shapes)
        path = Path(folder) / "zones.shp"
        pyogrio.raw.write(
            path, drawing, [*fields.values()], [*fields], geometry_type="Polygon", crs="EPSG:25830"
        )
        for part in sorted(Path(folder).iterdir()):
            archive.writestr(zipfile.ZipInfo(part.name), part.read_bytes(), zipfile.ZIP_DEFLATED)

    km = np.linalg.norm(centres[:, None] - centres, axis=2) / 1000
    pull = np.outer(jobs, jobs) * np.exp(-km / 400) * random.lognormal(0, 0.3, km.shape)
    pairs = pd.MultiIndex.from_product([codes, codes], names=["from", "to"])
    tonnes = (TONNES_A_YEAR * pull / pull.sum()).round().astype(int).ravel()
    pd.Series(tonnes, pairs, name="tonnes_year").to_csv(FOLDER / "flows.csv", lineterminator="\n")


if __name__ == "__main__":
    main()
