"""Run tasks on local cores or on a Dask cluster. One task's failure never stops the rest."""

import pickle
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import Any, NamedTuple, TypeAlias

from ghatlib import __version__
from ghatlib.app.runs.first_run import compile_side_by_side
from ghatlib.app.runs.processes import in_processes
from ghatlib.errors import InputError, log
from ghatlib.limits import MAX_JOBS
from ghatlib.messages.message import joined, message

Progress: TypeAlias = Callable[[int, int], None]
Outcomes: TypeAlias = Iterator[tuple[Any, Any]]

_IN_FLIGHT = 2  # tasks for each Dask thread: enough to keep it busy, with memory flat
_CONNECT_SECONDS = 10
_FETCH_SECONDS, _REMIND_SECONDS, _RETURN_SECONDS = 120, 60, 120
_DIED = message("worker_killed")


class Failure(NamedTuple):
    """A failure stands in for the result of a task that gave none."""

    reason: str


class Work(NamedTuple):
    function: Callable[[Any], Any]
    tasks: Iterable[Any]  # made as they are needed
    total: int
    compile: Callable[[], object]  # loads the compiled code, once for all local workers


def count_jobs(jobs: int | None) -> int:
    """Return the number of jobs asked for, or else the number of cores this process may use."""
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
    """Provide a function that yields each task with its result or ``Failure``, as they finish."""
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
        return Failure(
            message(
                "worker_version",
                theirs=__version__,
                ours=version,
            )
        )
    try:
        return function(task)
    except InputError as error:
        return Failure(joined(error.problems))
    except MemoryError:
        return Failure(message("out_of_memory"))
    except Exception as error:
        return Failure(message("unexpected", kind=type(error).__name__, reason=error))


def _locally(work: Work, cores: int) -> Outcomes:
    if cores > 1:
        compile_side_by_side(work.compile)
    attempt, cores = partial(_attempt, work.function, version=__version__), min(cores, work.total)
    if cores == 1:
        yield from ((task, attempt(task)) for task in work.tasks)
    else:
        work.compile()
        yield from in_processes(attempt, work.tasks, cores, Failure(_DIED))


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('A scheduler needs Dask. Install it: pip install ".[cluster]".') from None
    try:
        if not address.strip():
            raise ValueError("the address is empty")
        return Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"No Dask scheduler answers at '{address}' ({error}). Give the address that "
            "`dask scheduler` prints, such as tcp://127.0.0.1:8786."
        ) from None


def _on_cluster(work: Work, client: Any) -> Outcomes:
    import cloudpickle

    # Dask hangs on a task that it cannot unpickle. So it is sent bytes, and this function, which
    # travels by value because it is local: the scheduler and workers can read both without us.
    def call(packed: bytes) -> Any:
        return pickle.loads(packed)()

    tasks, watch, left = iter(work.tasks), _Watch(client), work.total
    running: dict[Any, Any] = {}  # tasks, by future
    try:
        while left:
            room = _IN_FLIGHT * max(watch.threads(), 1) - len(running)
            for task in islice(tasks, max(room, 0)):
                packed = cloudpickle.dumps(partial(_attempt, work.function, task, __version__))
                running[client.submit(call, packed, key=f"ghat-{uuid.uuid4().hex}")] = task
            if not running:
                break
            _wait_briefly(running)
            for future in (each for each in list(running) if each.done()):
                try:
                    outcome = _outcome(future)
                except TimeoutError:  # its worker may have gone, and taken the result
                    log.warning("A Dask worker has not sent its result. Asking again.")
                    break
                left -= 1
                yield running.pop(future), outcome
    except InputError:
        raise
    except Exception as error:  # Dask has many ways to say that its scheduler has gone
        raise InputError(
            f"The Dask scheduler was lost ({error}). Start it and run the command again. "
            "Finished results are kept."
        ) from None


def _wait_briefly(futures: Iterable[Any]) -> None:
    """Wait until one of the futures is done, or for a second at most."""
    for _ in range(100):
        if any(future.done() for future in futures):
            return
        time.sleep(0.01)


def _outcome(future: Any) -> Any:
    from distributed import KilledWorker

    if future.cancelled():
        raise OSError("it cancelled the work")
    error = future.exception(timeout=_FETCH_SECONDS)
    if isinstance(error, ImportError):
        raise InputError(
            f"A Dask worker cannot import ghatlib ({error}). Install ghatlib {__version__} in "
            "every worker's Python, and run the command again. Finished results are kept."
        )
    if isinstance(error, KilledWorker):
        return Failure(message("dask_workers_killed"))
    if error:
        return Failure(message("cluster_error", reason=error))
    return future.result(timeout=_FETCH_SECONDS)


class _Watch:
    """A watch warns while a cluster can do no work, and gives up if its workers do not return."""

    def __init__(self, client: Any) -> None:
        self._client, self._had_workers = client, False
        self._since: float | None = None  # when it last could
        self._remarks = 0

    def threads(self) -> int:
        """Return the number of the cluster's threads that can work.

        Dask pauses a worker that is short of memory, perhaps for good.
        """
        cluster = self._client.sync(self._client.scheduler.identity)
        workers = cluster["workers"].values()
        self._had_workers |= bool(workers)
        threads = sum(
            each["nthreads"]
            for each in workers
            if each["status"] != "paused" or each["metrics"].get("task_counts", {}).get("executing")
        )
        if threads:
            self._since, self._remarks = None, 0
        else:
            self._wait("are paused for want of memory" if workers else "have gone")
        return threads

    def _wait(self, fate: str) -> None:
        if self._since is None:
            self._since = time.monotonic()
        waited = time.monotonic() - self._since
        if self._had_workers and waited > _RETURN_SECONDS:
            raise InputError(
                f"The Dask workers {fate}. See their logs, start them again, with more memory if "
                "they ran out, and run the command again. Finished results are kept."
            )
        if waited >= self._remarks * _REMIND_SECONDS:
            self._remarks += 1
            if self._had_workers:
                left = _RETURN_SECONDS - waited
                log.warning(f"The Dask workers {fate}. Waiting up to {left:.0f} s for others.")
            else:  # they may be in a queue for hours
                log.warning("The scheduler has no workers yet. Waiting for them.")
