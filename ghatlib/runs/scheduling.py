"""Running tasks on local cores or on a Dask cluster. One task's failure never stops the rest."""

import logging
import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, wait
from contextlib import contextmanager
from importlib import import_module
from itertools import islice
from typing import Any, NamedTuple, TypeAlias

from ghatlib import __version__
from ghatlib.errors import InputError
from ghatlib.limits import MAX_JOBS

Progress: TypeAlias = Callable[[int, int], None]
Outcomes: TypeAlias = Iterator[tuple[Any, Any]]

log = logging.getLogger("ghatlib")

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_IN_FLIGHT = 2  # tasks for each worker: enough to keep it busy, and memory stays flat
_IDLE_SECONDS = 15  # long enough for the workers that fitted to go on and project
_CONNECT_SECONDS = 10
_DIED = "its worker was killed, perhaps for want of memory. Run again, with fewer jobs"


class Failure(NamedTuple):
    """Stands in for the result of a task that gave none."""

    reason: str


class Work(NamedTuple):
    function: Callable[[Any], Any]
    tasks: Iterable[Any]  # made as they are needed
    total: int
    compile: Callable[[], object]  # fills the cache of compiled code that local workers share


def count_jobs(jobs: int | None) -> int:
    """The number asked for, or else the cores that this process may use."""
    if jobs is None:
        from loky import cpu_count

        return cpu_count()
    if not isinstance(jobs, int) or not 1 <= jobs <= MAX_JOBS:
        raise InputError(f"jobs is {jobs!r}. Give a whole number from 1 to {MAX_JOBS:,}.")
    return jobs


@contextmanager
def workers(
    jobs: int | None, scheduler: str | None, progress: Progress | None
) -> Iterator[Callable[[Work], Outcomes]]:
    """A function that gives each task with its result or ``Failure``, as they finish."""
    cores = count_jobs(jobs)
    client = None if scheduler is None else _connect(scheduler)
    started: list[Any] = []

    def run(work: Work) -> Outcomes:
        report = progress or (lambda done, total: None)
        if work.total:
            report(0, work.total)
            started.append(_on_cluster(work, client) if client else _locally(work, cores))
            for done, outcome in enumerate(started[-1], 1):
                yield outcome
                report(done, work.total)

    try:
        yield run
    finally:
        for outcomes in started:
            outcomes.close()
        if client:
            client.close()


def _attempt(function: Callable[[Any], Any], task: Any, version: str) -> Any:
    if version != __version__:
        return Failure(f"a worker has ghatlib {__version__}. Install {version} there")
    try:
        return function(task)
    except InputError as error:
        return Failure(" ".join(error.problems))
    except Exception as error:
        return Failure(f"unexpected {type(error).__name__}: {error}")


def _locally(work: Work, cores: int) -> Outcomes:
    cores = min(cores, work.total)
    if cores == 1:
        yield from ((task, _attempt(work.function, task, __version__)) for task in work.tasks)
        return

    def submit(*call: Any) -> Any:
        try:
            return _pool(cores).submit(*call)
        except BrokenExecutor:  # it broke just now, and asking again replaces it
            return _pool(cores).submit(*call)

    def start(task: Any) -> Any:
        return submit(_attempt, work.function, task, __version__)

    tasks = iter(work.tasks)
    running: dict[Any, Any] = {}  # tasks, by future
    try:
        for _ in range(cores):  # they import while we compile
            submit(_load, work.function.__module__)
        work.compile()
        while True:
            running |= {
                start(each): each for each in islice(tasks, _IN_FLIGHT * cores - len(running))
            }
            if not running:
                return
            done = wait(running, return_when=FIRST_COMPLETED).done
            if any(future.exception() for future in done):
                done = wait(running).done
            for future in done:
                task = running.pop(future)
                # A death takes all the tasks in flight with it. Alone, only the culprit dies again.
                if future.exception():
                    future = start(task)
                yield task, Failure(_DIED) if future.exception() else future.result()
    except BaseException:
        _pool(cores).shutdown(kill_workers=True)
        raise


def _pool(cores: int) -> Any:
    from loky import get_reusable_executor

    # Idle workers retire, and loky warns if one does so just as it is needed and is replaced.
    warnings.filterwarnings("ignore", "A worker stopped while some jobs")
    return get_reusable_executor(
        cores, timeout=_IDLE_SECONDS, initializer=_serve, initargs=(os.getpid(),), env=_ONE_THREAD
    )


def _load(module: str) -> None:
    import_module(module)


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":  # Windows keeps a dead parent's number, so workers retire when idle
        threading.Thread(target=watch, daemon=True).start()


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('A scheduler needs Dask. Install it: pip install ".[cluster]".') from None
    try:
        if not address.strip():
            raise ValueError("the address is empty")
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"No Dask scheduler answers at '{address}' ({error}). Give the address that "
            "`dask scheduler` prints, such as tcp://127.0.0.1:8786."
        ) from None


def _on_cluster(work: Work, client: Any) -> Outcomes:
    import distributed

    tasks = iter(work.tasks)
    running: dict[Any, Any] = {}  # tasks, by future
    try:
        if not client.nthreads():
            log.info("The scheduler has no workers yet. Waiting for them.")
        while True:
            room = _IN_FLIGHT * max(sum(client.nthreads().values()), 1) - len(running)
            for task in islice(tasks, max(room, 0)):
                running[client.submit(_attempt, work.function, task, __version__, pure=False)] = (
                    task
                )
            if not running:
                return
            for future in distributed.wait(list(running), return_when="FIRST_COMPLETED").done:
                if future.cancelled():
                    raise OSError("it cancelled the work")
                error, task = future.exception(), running.pop(future)
                yield task, Failure(f"the cluster reports: {error}") if error else future.result()
    except InputError:
        raise
    except Exception as error:  # Dask has many ways to say that its scheduler has gone
        raise InputError(
            f"The Dask scheduler was lost ({error}). Start it and run the command again. "
            "Finished results are kept."
        ) from None
