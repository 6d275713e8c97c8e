"""Keep large arrays between runs. Whatever fails here costs only the time to work them out again."""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np

_MOST_BYTES = 4e9
_VERSION = b"1"  # of what the files mean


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
        return np.asarray(np.load(path, mmap_mode="r"))
    array, draft = make(), path.with_name(f"draft-{os.urandom(8).hex()}.npy")
    with suppress(OSError, ValueError):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            np.save(draft, array)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
        array = np.asarray(np.load(path, mmap_mode="r"))
        _drop_oldest(path.parent)
    return array


def _drop_oldest(folder: Path) -> None:
    files = sorted(((path.stat(), path) for path in folder.glob("*.npy")), key=lambda f: -f[0].st_mtime)
    for size, (_, path) in zip(np.cumsum([about.st_size for about, _ in files]), files, strict=True):
        if size > _MOST_BYTES:
            path.unlink()
