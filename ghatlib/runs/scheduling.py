"""Running tasks on local cores or on a Dask cluster. One task's failure never stops the rest."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import Any, NamedTuple, TypeAlias

from ghatlib import __version__
from ghatlib.errors import InputError, log
from ghatlib.limits import MAX_JOBS
from ghatlib.runs.processes import in_processes

Progress: TypeAlias = Callable[[int, int], None]
Outcomes: TypeAlias = Iterator[tuple[Any, Any]]

_IN_FLIGHT = 2  # tasks for each Dask thread: enough to keep it busy, with memory flat
_CONNECT_SECONDS = 10
_DIED = "its worker was killed, perhaps for want of memory. Run again, with fewer jobs"


class Failure(NamedTuple):
    """Stands in for the result of a task that gave none."""

    reason: str


class Work(NamedTuple):
    function: Callable[[Any], Any]
    tasks: Iterable[Any]  # made as they are needed
    total: int
    compile: Callable[[], object]  # loads the compiled code, once for all local workers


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
    import distributed

    tasks = iter(work.tasks)
    running: dict[Any, Any] = {}  # tasks, by future
    try:
        if not client.nthreads():
            log.info("The scheduler has no workers yet. Waiting for them.")
        finished = distributed.as_completed(loop=client.loop)

        def top_up() -> None:
            room = _IN_FLIGHT * max(sum(client.nthreads().values()), 1) - len(running)
            for task in islice(tasks, max(room, 0)):
                future = client.submit(_attempt, work.function, task, __version__, pure=False)
                running[future] = task
                finished.add(future)

        top_up()
        for future in finished:
            if future.cancelled():
                raise OSError("it cancelled the work")
            error, task = future.exception(), running.pop(future)
            yield task, Failure(f"the cluster reports: {error}") if error else future.result()
            top_up()
    except InputError:
        raise
    except Exception as error:  # Dask has many ways to say that its scheduler has gone
        raise InputError(
            f"The Dask scheduler was lost ({error}). Start it and run the command again. "
            "Finished results are kept."
        ) from None
