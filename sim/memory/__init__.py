"""Memory. Here are two nudges to its management, which matter on a day of millions of shipments.

`estimate.py` says how much a scenario will need, and `limits.py` how much there is.
"""

import ctypes
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import pyarrow

# Large arrays get memory of their own (M_MMAP_THRESHOLD). Among the small ones they would leave huge pages
# behind, which fill up again. Setting that stops the heap's slack (M_TRIM_THRESHOLD) from adapting.
_MALLOC_OPTIONS = (-3, 4 << 20), (-1, 32 << 20)


@contextmanager
def collector_paused() -> Iterator[None]:
    """For work that makes a great many small objects which live to its end. Scanning them frees nothing."""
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
            library = ctypes.CDLL(None)
            for option, size in _MALLOC_OPTIONS:
                library.mallopt(option, size)
            library.malloc_trim(0)
