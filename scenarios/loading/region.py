"""Read a scenario's zones, skims and roads."""

from contextlib import suppress
from pathlib import Path

from scenarios.checks.demand.external import refuse_missing_counts
from scenarios.checks.roads import roads_of
from scenarios.errors import InputError, Problems
from scenarios.loading.files import all_named_files
from scenarios.region.external.zones import refuse_nodes, with_external_zones
from scenarios.region.pairs import bridged
from scenarios.region.roads.network import Network
from scenarios.region.skims.reading import Skims, read_skims
from scenarios.region.zones.columns import ZoneColumns
from scenarios.region.zones.joining import joined
from scenarios.region.zones.reading import FaultyZones, Zones, read_zones
from scenarios.settings import Settings


def read_region(
    settings: Settings, files: dict[str, Path], problems: Problems
) -> tuple[Zones | None, Skims | None, Network | None]:
    """Return the zones, skims and roads. Each is None if there is none, or if it could not be read."""
    zones = skims = roads = None
    lost = all_named_files(settings).keys() - files.keys()

    def join(columns: ZoneColumns, notes: list[str]) -> ZoneColumns:
        for name, table in settings.zone_tables.items():
            path = files[f"zone_tables.{name}.file"]
            columns = joined(columns, name, table, path, settings.zones.strip_prefix, notes)
        return columns

    with problems.catching():
        if not any(key.startswith(("zones.", "zone_tables.", "external.")) for key in lost):
            try:
                zones = read_zones(settings.zones, files["zones.file"], files.get("zones.geometry"), join)
            except FaultyZones as error:
                zones = error.zones
                raise
            listed, zones = zones, None  # without its external zones, other files would seem to be wrong
            with problems.catching("external"):
                with_external = with_external_zones(listed, settings.external, files.get("external.file"))
                refuse_missing_counts(settings, with_external)
                zones = with_external
        if zones is not None and not any(key.startswith(("skims.", "roads.")) for key in lost):
            roads, zones, skims = roads_of(settings, files, zones) or (None, zones, None)
            given = files.get("skims.file"), files.get("skims.time_file")
            if roads is None:
                refuse_nodes(zones)
            skims = skims or read_skims(settings.skims, zones, *given)
    if zones is not None and skims is not None and settings.bridges:
        with suppress(InputError):  # an unknown zone is reported with the other codes
            skims = bridged(skims, zones, settings.bridges, settings.skims)
    return zones, skims, roads
