"""Keep large arrays between runs. Whatever fails here costs only the time to work them out again."""

import hashlib
import os
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np

_MOST_BYTES = 4e9
_VERSION = b"2"  # of what the files mean
_CHECKSUM_BYTES = 4
_BLOCK_BYTES = 1 << 20


def digest(*arrays: np.ndarray) -> str:
    hashed = hashlib.blake2b(_VERSION, digest_size=16)
    for array in arrays:
        hashed.update(f"{array.dtype}{array.shape}".encode() + array.tobytes())
    return hashed.hexdigest()


def kept(key: str, make: Callable[[], np.ndarray]) -> np.ndarray:
    """The array of this key, read-only and mapped from its file, so that workers share it."""
    try:
        home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    except RuntimeError:
        return make()
    path = Path(os.environ.get("FREIGHTSIM_CACHE") or home / "freightsim") / "paths" / f"{key}.npy"
    with suppress(OSError, ValueError, EOFError):
        os.utime(path)
        if _is_whole(path):
            return np.asarray(np.load(path, mmap_mode="r"))
    array = make()
    draft = path.with_name(f"draft-{os.urandom(8).hex()}.npy")
    with suppress(OSError, ValueError):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            np.save(draft, array)
            checksum = _checksum(draft, draft.stat().st_size)
            with draft.open("ab") as file:
                file.write(checksum)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
        array = np.asarray(np.load(path, mmap_mode="r"))
        _drop_oldest(path.parent)
    return array


def _is_whole(path: Path) -> bool:
    """Whether a file ends in the checksum of the rest. A power cut can leave zeros in its place."""
    size = path.stat().st_size - _CHECKSUM_BYTES
    with path.open("rb") as file:
        file.seek(size)
        return file.read() == _checksum(path, size)


def _checksum(path: Path, size: int) -> bytes:
    """Work out the CRC-32 of a file's first `size` bytes."""
    crc = 0
    with path.open("rb") as file:
        for start in range(0, size, _BLOCK_BYTES):
            crc = zlib.crc32(file.read(min(_BLOCK_BYTES, size - start)), crc)
    return crc.to_bytes(_CHECKSUM_BYTES)


def _drop_oldest(folder: Path) -> None:
    files = sorted(((path.stat(), path) for path in folder.glob("*.npy")), key=lambda f: -f[0].st_mtime)
    for size, (_, path) in zip(np.cumsum([about.st_size for about, _ in files]), files, strict=True):
        if size > _MOST_BYTES:
            path.unlink()
