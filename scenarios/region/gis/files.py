"""Opening GIS files: shapefiles, GeoPackage and GeoJSON, zipped or not, told apart by content."""

import gzip
import re
import warnings
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any

import pyarrow as pa
import shapely

from scenarios.errors import InputError, suggest
from scenarios.parsing.decoding import check_size, read_bytes, to_utf8
from scenarios.region.gis.geojson import read_geojson
from scenarios.region.gis.layers import Layer

_SHAPEFILE, _GEOPACKAGE, _ZIP = b"\0\0\x27\x0a", b"SQLite format 3", b"PK\x03\x04"
_JSON = re.compile(rb'(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?[\s\[]*\{\s*"')
_PARTS = (".shx", ".dbf", ".prj", ".cpg")
_ZIPPED = (".geojson", ".gpkg", ".shp")  # of several files with one name, the last kind is read
_NO_CODE_PAGE = (b"\0", b"\x03", b"\x57")  # what programs put in a .dbf header whatever the text is


def is_gis_file(path: Path) -> bool:
    """Whether `read_layer` should read the file, rather than `read_table`."""
    if path.suffix.lower() in (".json", *_ZIPPED):
        return True
    head = _head(path)
    if head.startswith(_ZIP):
        try:
            with zipfile.ZipFile(path) as archive:
                return bool(_zipped_layers(archive))
        except zipfile.BadZipFile:
            return False
    return head.startswith((_SHAPEFILE, _GEOPACKAGE)) or bool(_JSON.match(head.replace(b"\0", b"")))


def file_parts(path: Path) -> list[Path]:
    """The file, and for a shapefile those beside it that belong to it."""
    if path.suffix.lower() != ".shp":
        return [path]
    beside = sorted(path.parent.iterdir())
    return [path, *(file for file in beside if file.stem == path.stem and file.suffix.lower() in _PARTS)]


def read_layer(
    path: Path, *, layer: str | None = None, crs: str | None = None, encoding: str | None = None
) -> Layer:
    """Read a file's only layer, or the one named. `crs` and `encoding` overrule what the file states."""
    head = _head(path)
    with TemporaryDirectory() as folder:
        if head.startswith(_ZIP):
            source, layer = _unzip(path, Path(folder), layer)
            head = _head(source)
        else:
            source = path
        if not head.startswith((_SHAPEFILE, _GEOPACKAGE)):
            if source.suffix.lower() in (".shp", ".gpkg", *_PARTS):
                raise InputError(
                    f"{path}: is no whole shapefile or GeoPackage; name the .shp, or export it again"
                )
            return read_geojson(path, read_bytes(source), encoding).stating(crs)
        found = _read_with_gdal(path, source, layer, encoding).stating(crs)
    if found.crs is None:
        found.table.notes.append(
            f"{path}: states no coordinate system (a shapefile's .prj), so its points are taken as WGS84 "
            "degrees; set crs to confirm or correct that"
        )
    return found


def _head(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            head = file.read(200)
        if head.startswith(b"\x1f\x8b"):
            with gzip.open(path) as packed:
                return b"" if (head := packed.read(200)).startswith((_SHAPEFILE, _GEOPACKAGE)) else head
        return head
    except (OSError, EOFError, zlib.error):
        return b""  # the reader will name the fault


def _zipped_layers(archive: zipfile.ZipFile) -> dict[str, PurePosixPath]:
    """By name without the suffix. Folders count only where two names are the same."""
    names = [PurePosixPath(name) for name in archive.namelist()]
    files = [f for end in _ZIPPED for f in names if f.suffix.lower() == end and not f.name.startswith("._")]
    by_path = {str(file.with_suffix("")): file for file in files}
    by_name = {file.stem: file for file in by_path.values()}
    return by_name if len(by_name) == len(by_path) else by_path


def _unzip(path: Path, folder: Path, layer: str | None) -> tuple[Path, str | None]:
    """Unpack one layer's files under a plain name. Returns the main one, and the layer to take from it."""
    try:
        with zipfile.ZipFile(path) as archive:
            layers = _zipped_layers(archive)
            is_package = [file.suffix.lower() for file in layers.values()] == [".gpkg"]
            main = layers[_choose(path, list(layers), None if is_package else layer)]
            for member in archive.infolist():
                name = PurePosixPath(member.filename)
                if name == main or (name.suffix.lower() in _PARTS and name == main.with_suffix(name.suffix)):
                    check_size(path, member.file_size)
                    (folder / f"layer{name.suffix.lower()}").write_bytes(archive.read(member))
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
        raise InputError(f"{path}: cannot be unzipped ({error}); unpack it yourself") from None
    return folder / f"layer{main.suffix.lower()}", layer if is_package else None


def _choose(path: Path, layers: list[str], wanted: str | None) -> str:
    if not layers:
        raise InputError(f"{path}: holds no layer of shapes; name a shapefile, GeoPackage or GeoJSON file")
    if wanted is None and len(layers) > 1:
        raise InputError(f"{path}: has {len(layers)} layers; set layer to one of {', '.join(layers)}")
    if wanted is not None and wanted not in layers:
        raise InputError(f"{path}: has no layer '{wanted}': {suggest(wanted, layers)}")
    return wanted or layers[0]


def _read_with_gdal(path: Path, source: Path, layer: str | None, encoding: str | None) -> Layer:
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    is_shapefile = _head(source).startswith(_SHAPEFILE)
    guess = is_shapefile and not _states_encoding(path, source) and encoding is None
    encoding = "ISO-8859-1" if guess else encoding if is_shapefile else None  # Latin-1 keeps every byte
    try:
        with warnings.catch_warnings(action="ignore"):
            drawn = [name for name, kind in pyogrio.list_layers(source.resolve()) if kind]
            about, data = pyogrio.read_arrow(
                source.resolve(), layer=_choose(path, drawn, layer), encoding=encoding, return_fids=True
            )
        fields = {name: data[name] for name in about["fields"]}
        if not is_shapefile:  # a GeoPackage may keep the code as its primary key
            fields.setdefault(about["fid_column"], data[about["fid_column"]])
        fields, notes = _decoded(path, fields) if guess else (fields, [])
        drawing = data[about["geometry_name"] or "wkb_geometry"].to_pylist()
        return Layer.of(path, fields, shapely.from_wkb(drawing, on_invalid="fix"), about["crs"], notes)
    except UnicodeError:
        raise InputError(
            f"{path}: is not in the encoding stated; set encoding (geometry_encoding for boundaries)"
        ) from None
    except (DataSourceError, DataLayerError, OSError, pa.ArrowException, NotImplementedError) as error:
        raise InputError(f"{path}: cannot be read ({error}); export it again") from None


def _states_encoding(path: Path, source: Path) -> bool:
    """Whether a shapefile says how its text is encoded. Raises `InputError` if it lacks a part."""
    parts = {part.suffix.lower(): part for part in file_parts(source)}
    if lacking := [suffix for suffix in (".shx", ".dbf") if suffix not in parts]:
        raise InputError(f"{path}: lacks its {' and '.join(lacking)} file; keep a shapefile's parts together")
    return ".cpg" in parts or _head(parts[".dbf"])[29:30] not in _NO_CODE_PAGE


def _decoded(path: Path, fields: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """Fields that were read byte for byte, in the encoding that all their text together shows."""
    texts = {
        name: cells.fill_null("").to_pylist() for name, cells in fields.items() if cells.type == "string"
    }
    words = list(dict.fromkeys([*fields, *(cell for cells in texts.values() for cell in cells)]))
    raw = "\n".join(re.sub("[\r\n]", " ", word) for word in words).encode("latin-1")
    text, notes = to_utf8(path, raw, None)
    meant = dict(zip(words, text.decode().split("\n"), strict=True))
    recoded = {name: pa.array([meant[cell] for cell in cells], pa.string()) for name, cells in texts.items()}
    return {meant[name]: cells for name, cells in (fields | recoded).items()}, notes
