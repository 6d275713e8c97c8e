"""What runs in a worker process. It imports little at first, so that `start` takes effect at once."""

import os
import pickle
import signal
import socket
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any


def start(lifeline: Any) -> None:
    """Leave Ctrl-C to the command, and end when it does, however it ends."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def work(packed_run: bytes, replication: int, lease: str, libraries: dict[str, str]) -> None:
    """Check that this worker can give the same tables as the command would, and do one replication."""
    from scenarios import InputError
    from sim.experiments.running.manifest import versions
    from sim.experiments.running.replication import replicate

    me = f"the worker on {socket.gethostname()}"
    if odd := [
        f"{name} {v}, not {libraries[name]}" for name, v in versions().items() if v != libraries[name]
    ]:
        raise InputError(f"{me} has {'; '.join(odd)}; install the same versions on every machine")
    if not Path(lease).exists():
        raise InputError(
            f"{me} cannot see {Path(lease).parent}; --out must be on storage that every worker mounts at "
            "that same path"
        )
    try:
        run = pickle.loads(packed_run)  # from the command that set this task, never from a file
    except (ImportError, AttributeError) as error:
        raise InputError(
            f"{me} cannot load a class of yours ({error}); install its module there, or define the class in "
            "the script that starts the run"
        ) from None
    replicate(run, replication, Path(lease))
