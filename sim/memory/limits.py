"""How much memory there is for a command, and what to say to one that needs more."""

import logging
import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from sim.memory.estimate import Work, gigabytes

_CONTROL_GROUPS = Path("/sys/fs/cgroup")
_OWN_GROUPS = Path("/proc/self/cgroup")
_UNUSED_ADDRESS_BYTES = 2e9  # what libraries and threads reserve and never fill, as measured on two cores
_log = logging.getLogger("freightsim")


def shortage(work: Work) -> str | None:
    """A note, if the work is likely to need more memory than it may have."""
    limit_bytes = _limit_bytes(work)
    if work.total_bytes() <= limit_bytes:
        return None
    return (
        f"This needs about {gigabytes(work.total_bytes())} of memory, and may have {gigabytes(limit_bytes)} "
        f"here. {work.advice(limit_bytes)}."
    )


@contextmanager
def minding_memory(work: Work) -> Iterator[None]:
    """Warn at the start if memory will be short, and add advice to the error if it runs out.

    The work is not refused, since the estimate is rough and the system may lend it room on the disk.
    """
    if note := shortage(work):
        _log.warning(f"Note: {note}")
    try:
        yield
    except (MemoryError, ChildProcessError) as error:
        error.add_note(work.advice(_limit_bytes(work)))
        raise


def free_bytes() -> float:
    """Return the memory that a command can take without crowding out other programs."""
    return min(psutil.virtual_memory().available, _group_limit_bytes())


def _limit_bytes(work: Work) -> float:
    """The least of the machine's memory, and of any limit on the container, the batch job or a process."""
    # A limit on each process binds when one replication reaches it.
    for_all_processes = _process_limit_bytes() * work.total_bytes() / work.replication_bytes()
    return min(psutil.virtual_memory().total, _group_limit_bytes(), for_all_processes)


def _process_limit_bytes() -> float:
    """The memory that `ulimit -v` leaves a process, if it is set. It limits addresses, used or not."""
    if sys.platform == "win32":
        return math.inf
    import resource

    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    if limit == resource.RLIM_INFINITY:
        return math.inf
    return max(limit - _UNUSED_ADDRESS_BYTES, limit / 2)


def _group_limit_bytes() -> float:
    """The limit of Linux's control groups, by which containers and batch systems share a machine."""
    files = [_CONTROL_GROUPS / "memory/memory.limit_in_bytes", _CONTROL_GROUPS / "memory.max"]
    with suppress(OSError):  # only Linux has them
        for line in _OWN_GROUPS.read_text(encoding="utf-8").splitlines():
            group = Path(line.split(":", 2)[-1].lstrip("/"))
            files += [_CONTROL_GROUPS / folder / "memory.max" for folder in (group, *group.parents)]
    limits = [math.inf]
    for file in files:
        with suppress(OSError, ValueError):  # a group without a limit has no file, or one that says "max"
            limits.append(int(file.read_text(encoding="utf-8")))
    return min(limits)
