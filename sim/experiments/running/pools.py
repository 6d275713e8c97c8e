"""Other processes to run replications in: started here, or the workers of a Dask cluster."""

import logging
import multiprocessing
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

import cloudpickle
from loky import cpu_count

from scenarios import InputError
from sim.experiments.running import worker
from sim.experiments.running.manifest import versions
from sim.experiments.running.replication import Run
from sim.memory.estimate import Work
from sim.memory.limits import free_bytes, minding_memory

_REFRESH_S = 0.5
_CONNECT_S = 10
# The memory that a run's agents take is a fair measure of its time too. With less work than this, which takes
# about ten seconds, starting the workers would cost more than they save.
_LEAST_AGENT_BYTE_DAYS = 500e6
_SHARE_OF_FREE_MEMORY = 0.5  # as the estimate can be as little as half of the peak
_log = logging.getLogger("freightsim")


@dataclass
class Pool:
    """`executor` is loky's or a Dask client; `packed` holds each run as its workers are to receive it."""

    executor: Any
    packed: dict[Run, Any]

    def work(self, jobs: Sequence[tuple[Run, int]], lease: Path, refresh: Callable[[], None]) -> None:
        """Wait for these replications, and raise the first failure."""
        ended: SimpleQueue[Any] = SimpleQueue()
        futures = []  # Dask drops a task whose future is not held
        libraries = versions()
        for run, replication in jobs:
            arguments = self.packed[run], replication, str(lease), libraries
            futures.append(self.executor.submit(worker.work, *arguments))
            futures[-1].add_done_callback(ended.put)
        left = len(futures)
        while left:
            try:
                ended.get(timeout=_REFRESH_S).result()
                left -= 1
            except Empty:
                pass
            refresh()


def useful_workers(runs: Sequence[Run]) -> int:
    """Return a worker for each core, as far as the free memory allows; or one, if the work is small."""
    scenarios = [run.scenario for run in runs]
    days = sum(s.settings.replications * (s.settings.days + 1 - s.settings.first_day) for s in scenarios)
    if Work(scenarios).agent_bytes() * days < _LEAST_AGENT_BYTE_DAYS:
        return 1
    room_bytes = _SHARE_OF_FREE_MEMORY * free_bytes()
    fitting = (
        count for count in range(cpu_count(), 1, -1) if Work(scenarios, count).total_bytes() <= room_bytes
    )
    return next(fitting, 1)


@contextmanager
def open_pool(runs: Sequence[Run], workers: int, scheduler: str | None) -> Iterator[Pool | None]:
    """The workers of a cluster, or so many local ones. None stands for this process."""
    if scheduler:
        if workers > 1:
            _log.warning("Note: --workers has no effect beside --scheduler; the cluster's workers are used.")
        with _cluster(scheduler, {run: _pack(run) for run in runs}) as pool:
            yield pool
        return
    with minding_memory(Work([run.scenario for run in runs], workers)):
        if workers == 1:
            yield None
        else:
            with _local(workers, {run: _pack(run) for run in runs}) as pool:
                yield pool


def _pack(run: Run) -> bytes:
    """cloudpickle sends a class from a script or a notebook whole, and one from a module by name."""
    try:
        return bytes(cloudpickle.dumps(replace(run, folder=run.folder.absolute())))
    except MemoryError:
        raise
    except Exception as error:
        raise InputError(
            f"{run.scenario.name} cannot be sent to workers ({error}); keep open files, locks and "
            "connections out of your own classes, or leave out --workers and --scheduler"
        ) from None


@contextmanager
def _local(workers: int, packed: dict[Run, bytes]) -> Iterator[Pool]:
    """Unlike the standard library's, loky's workers do not run the user's script again."""
    import loky

    lifeline, held_here = multiprocessing.Pipe(duplex=False)
    one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    executor = loky.ProcessPoolExecutor(
        workers, initializer=worker.start, initargs=(lifeline,), env=one_thread
    )
    with lifeline, held_here, warnings.catch_warnings():
        # loky replaces a worker that has grown, as one does between a small scenario and a large one.
        warnings.filterwarnings("ignore", "A worker (stopped|was restarted)")
        try:
            yield Pool(executor, packed)
        except loky.BrokenProcessPool:
            raise ChildProcessError("a worker process was killed, most often for want of memory") from None
        finally:
            executor.shutdown(kill_workers=True)


@contextmanager
def _cluster(address: str, packed: dict[Run, bytes]) -> Iterator[Pool]:
    try:
        import distributed
    except ImportError:
        raise InputError('--scheduler needs Dask; install it with: pip install "freightsim[dask]"') from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"--scheduler {address}: no Dask scheduler answers there ({error}); start one with "
            "`dask scheduler`, and give the address it prints"
        ) from None
    with client, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        if not client.nthreads():
            _log.warning(f"Waiting for workers. Start one with: dask worker {address} --nthreads 1")
        try:
            # As a task, not scattered, a scenario is sent once and still outlives the workers that held it.
            yield Pool(client, {run: client.submit(bytes, blob) for run, blob in packed.items()})
        except distributed.KilledWorker:
            raise ChildProcessError(
                "several workers died on one replication, most often for want of memory; raise their "
                "--memory-limit"
            ) from None
        except CancelledError:
            # Closing cuts short the client's attempt to reconnect, which it would log as a long traceback.
            logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
            raise ConnectionError(f"the scheduler at {address} was lost, or cancelled the work") from None
