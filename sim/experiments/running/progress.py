"""How far each replication has come. A day counts as finished once its replication's record says so."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from scenarios import InputError
from sim.folders import write_json
from sim.results.figures.summary import Tally
from sim.results.stored import DIGEST, LINKS, read_json
from sim.results.tables import TABLES

FORMAT_VERSION = 1
PROGRESS = "progress"


@dataclass
class Record:
    """One replication's first `days`, and the size of their files."""

    days: int = 0
    size_bytes: int = 0
    tally: Tally = field(default_factory=Tally)
    notes: list[str] = field(default_factory=list)


def record_path(folder: Path, replication: int) -> Path:
    return folder / PROGRESS / f"r{replication:05d}.json"


def read_record(folder: Path, replication: int) -> Record:
    """A record that is missing or damaged is of no days."""
    try:
        kept = read_json(record_path(folder, replication), FORMAT_VERSION)
        return Record(int(kept["days"]), kept["size_bytes"], Tally(**kept["tally"]), kept["notes"])
    except (InputError, KeyError, TypeError):
        return Record()


def write_record(folder: Path, replication: int, record: Record) -> None:
    document = {"format_version": FORMAT_VERSION, **vars(record), "tally": vars(record.tally)}
    write_json(document, record_path(folder, replication), indent=None)


def recorded(folder: Path) -> list[int]:
    """The replications that have a record."""
    return sorted(int(path.stem[1:]) for path in (folder / PROGRESS).glob(f"r{'[0-9]' * 5}.json"))


def forget_damaged(folder: Path) -> None:
    """Have a replication done again if its files are not all there, as after a power cut."""
    records = {replication: read_record(folder, replication) for replication in recorded(folder)}
    sizes = dict.fromkeys(records, 0)
    for replication, day, path in _parts(folder):
        if replication in records and day <= records[replication].days:
            sizes[replication] += path.stat().st_size
    for replication, record in records.items():
        if sizes[replication] != record.size_bytes:
            record_path(folder, replication).unlink()


def _parts(folder: Path) -> Iterator[tuple[int, int, Path]]:
    pattern = f"r{'[0-9]' * 5}-d{'[0-9]' * 4}.parquet"
    for table in (*(folder / name for name in (*TABLES, LINKS)), *folder.glob(f"{DIGEST}/*/")):
        for path in table.glob(pattern):
            replication, day = path.stem[1:].split("-d")
            yield int(replication), int(day), path
