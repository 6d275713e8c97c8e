"""Two nudges to memory management, which matter on a day of millions of shipments."""

import ctypes
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import pyarrow


@contextmanager
def collector_paused() -> Iterator[None]:
    """A day makes a great many small objects that live to its end; scanning them frees nothing."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def give_back() -> None:
    """Return freed memory to the system. Allocators keep gigabytes of it, which large arrays cannot reuse."""
    pyarrow.default_memory_pool().release_unused()
    if sys.platform == "linux":
        with suppress(AttributeError):  # only the GNU C library has it
            ctypes.CDLL(None).malloc_trim(0)
