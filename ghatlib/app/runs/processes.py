"""Run tasks in local worker processes, each with a pipe of its own.

The standard pools share one pipe, so a worker killed while writing to it hangs the rest, and any
death loses every task in flight. Here a death closes one pipe and costs one task.
"""

import gc
import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from multiprocessing.connection import wait
from typing import Any

from threadpoolctl import threadpool_limits

_TRIES = 2
_MOST_ON_WINDOWS = 60  # it can wait on only so many pipes


class _Worker:
    def __init__(self, function: Callable[[Any], Any]) -> None:
        context = _context()
        self.pipe, far_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(far_end, function, os.getpid()))
        with warnings.catch_warnings(), _safe_path():
            # The only other threads are those of BLAS, which stops them for a fork.
            warnings.filterwarnings("ignore", ".*multi-threaded", DeprecationWarning)
            self.process.start()
        far_end.close()
        self.task: Any = None
        self.tries = 0

    def give(self, task: Any, tries: int = 1) -> None:
        self.task, self.tries = task, tries
        with suppress(OSError):  # if it has died, waiting on its pipe will tell
            self.pipe.send(task)

    def stop(self) -> None:
        self.process.terminate()
        self.process.join()
        self.pipe.close()


def _context() -> Any:
    """Return a multiprocessing context that forks where that is safe, and otherwise loky's.

    A forked worker starts with everything loaded, which saves some seconds. Loky starts a fresh one
    without running the user's script again.
    """
    if sys.platform == "linux" and threading.active_count() == 1:
        return multiprocessing.get_context("fork")
    from loky.backend import get_context

    return get_context("loky")


@contextmanager
def _safe_path() -> Iterator[None]:
    """Keep a fresh Python from importing what lies in the current folder as it starts."""
    before = os.environ.get("PYTHONSAFEPATH")
    os.environ["PYTHONSAFEPATH"] = "1"
    try:
        yield
    finally:
        if before is None:
            del os.environ["PYTHONSAFEPATH"]
        else:
            os.environ["PYTHONSAFEPATH"] = before


def _serve(pipe: Any, function: Callable[[Any], Any], parent: int) -> None:
    """Run each task that the pipe brings, leaving Ctrl-C to the parent and never outliving it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threadpool_limits(1)
    gc.freeze()  # or each collection would search, and so copy, all that the libraries loaded
    if os.name == "posix":  # on Windows nothing else holds the pipe, so it closes with the parent
        threading.Thread(target=watch, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            pipe.send(function(pipe.recv()))


@contextmanager
def meanwhile(function: Callable[[], object]) -> Iterator[None]:
    """Run a function in another process during the block, and wait for it. Failure is ignored."""
    worker = _Worker(_call_quietly)
    try:
        worker.give(function)
        yield
        with suppress(EOFError, OSError):
            worker.pipe.recv()
    finally:
        worker.stop()


def _call_quietly(function: Callable[[], object]) -> None:
    with suppress(Exception):
        function()


def in_processes(
    function: Callable[[Any], Any], tasks: Iterable[Any], count: int, if_killed: Any
) -> Iterator[tuple[Any, Any]]:
    """Yield each task with its result as it ends, or with ``if_killed`` if it kills two workers."""
    waiting = iter(tasks)
    busy: dict[Any, _Worker] = {}  # by pipe

    def hire() -> _Worker:
        worker = _Worker(function)
        busy[worker.pipe] = worker
        return worker

    try:
        first = list(islice(waiting, min(count, _MOST_ON_WINDOWS) if os.name == "nt" else count))
        # All start before any is given work: sending a large task waits for its worker to be up.
        for worker in [hire() for _ in first]:
            worker.give(first.pop(0))
        while busy:
            for pipe in wait(list(busy)):
                worker = busy[pipe]
                done = worker.task
                try:
                    result = worker.pipe.recv()
                except (EOFError, OSError):
                    busy.pop(pipe).stop()
                    if worker.tries < _TRIES:
                        hire().give(done, worker.tries + 1)
                        continue
                    result = if_killed
                    for task in islice(waiting, 1):
                        hire().give(task)
                else:
                    if following := list(islice(waiting, 1)):
                        worker.give(following[0])
                    else:
                        busy.pop(pipe).stop()
                yield done, result
    finally:
        for worker in busy.values():
            worker.stop()
