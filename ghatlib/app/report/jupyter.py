"""This module keeps a Jupyter kernel running, so that papermill can reuse it for many notebooks."""

import os
import shutil
import subprocess
import tempfile
from collections import deque
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import closing, suppress
from pathlib import Path
from queue import SimpleQueue
from threading import Thread
from typing import Any

import papermill
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import NATIVE_KERNEL_NAME, KernelSpecManager
from jupyter_core.utils import ensure_event_loop, run_sync
from nbformat import NotebookNode
from papermill.clientwrap import PapermillNotebookClient
from papermill.engines import Engine, papermill_engines
from papermill.translators import translate_parameters

_ENGINE = "ghatlib-warm"
_START_SECONDS, _CELL_SECONDS = 120, 1800
_LONGEST_SOCKET_FOLDER = 80  # a Unix socket's whole path must fit in about 100 bytes
# A reset collects garbage, and would search all the libraries' objects for it every time. So they
# are frozen once they are loaded, and never again, since whatever is frozen is never freed.
_FORGET = """get_ipython().reset()
import gc, sys
gc.set_threshold(20_000)
if "ghatlib" in sys.modules and not gc.get_freeze_count():
    gc.freeze()
del gc, sys"""


class NotebookError(Exception):
    """A notebook did not run to its end. The text says why."""


class Kernel:
    """This class runs the present Python as a kernel, started on first use, for one thread alone.

    Importing the library takes longer than a report does, so the process is kept, and only its
    variables are cleared between notebooks. By default it works in an empty folder, since Python
    and its libraries load code and settings from the one that they are in.
    """

    def __init__(self, working_folder: Path | None = None) -> None:
        self._working_folder = working_folder
        self._private: Path | None = None
        self._manager: Any = None
        self._client: Any = None

    def run(self, notebook: NotebookNode, parameters: Mapping[str, Any]) -> NotebookNode:
        """Run the notebook with these parameters, and return a copy with its outputs filled in.

        Raises:
            NotebookError: If a cell fails or the kernel dies. The next notebook is not affected.
        """
        try:
            if self._client is None:
                self._start()
            filled = papermill.execute_notebook(
                notebook,
                None,
                dict(parameters),
                engine_name=_ENGINE,
                progress_bar=False,
                report_mode=True,
                manager=self._manager,
                client=self._client,
            )
        except papermill.PapermillExecutionError as error:
            kind = "" if error.ename == "InputError" else f"{error.ename}: "
            raise NotebookError(f"{kind}{error.evalue}") from error
        except (RuntimeError, OSError) as error:
            self.close()
            raise NotebookError(f"Its kernel stopped ({error}). Run the command again.") from error
        del filled.metadata.papermill["input_path"]  # here, a copy of the whole template
        return filled

    def run_on_results(
        self, notebook: NotebookNode, shown: Mapping[str, Any], results: Path
    ) -> NotebookNode:
        """Run a notebook on a results folder, and return a copy with its outputs filled in.

        The kernel does not work inside that folder. The notebook records only the ``shown``
        parameters, so neither they nor an error reveal where the folder is on this computer.
        """
        try:
            filled = self.run(notebook, {**shown, "results": str(results)})
        except NotebookError as error:
            message = str(error).replace(f"{results}{os.sep}", "").replace(str(results), ".")
            raise NotebookError(message) from error
        filled.metadata.papermill["parameters"] = dict(shown)
        for cell in filled.cells:
            if "injected-parameters" in cell.metadata.get("tags", ()):
                cell.source = translate_parameters("python3", "python", dict(shown))
        return filled

    def close(self) -> None:
        """End the process and remove its files."""
        if self._client is not None:
            self._client.stop_channels()
        if self._manager is not None and self._manager.has_kernel:
            run_sync(self._manager.shutdown_kernel)(now=True)
        if self._private is not None:
            shutil.rmtree(self._private, ignore_errors=True)
        self._private = self._manager = self._client = None

    def _start(self) -> None:
        self._private = private = Path(tempfile.mkdtemp(prefix="ghat-"))
        local = os.name == "posix" and len(bytes(private)) < _LONGEST_SOCKET_FOLDER
        self._manager = AsyncKernelManager(
            kernel_name=NATIVE_KERNEL_NAME,
            # With no folders to search, the name means this Python and not one of the user's.
            kernel_spec_manager=KernelSpecManager(kernel_dirs=[]),
            connection_file=str(private / "kernel.json"),
            **({"transport": "ipc", "ip": str(private / "k")} if local else {}),
        )
        environment = {
            "IPYTHONDIR": str(private),  # none of the user's start-up scripts or history
            "MPLBACKEND": "agg",
            "OMP_NUM_THREADS": "1",
            "OPENBLAS_NUM_THREADS": "1",
        }
        if cache := os.environ.get("NUMBA_CACHE_DIR"):
            environment["NUMBA_CACHE_DIR"] = str(Path(cache).absolute())
        run_sync(self._manager.start_kernel)(
            cwd=str(self._working_folder or private),
            env=os.environ | environment,
            extra_arguments=["--HistoryManager.enabled=False"],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        self._connect()

    def _connect(self) -> None:
        self._client = self._manager.client()
        self._client.allow_stdin = False
        self._client.start_channels(hb=False)
        run_sync(self._client.wait_for_ready)(timeout=_START_SECONDS)


def side_by_side(
    fill: Callable[[Kernel, str], str], labels: Sequence[str], jobs: int
) -> Generator[tuple[str, str | NotebookError], None, None]:
    """Call ``fill`` for each label in parallel kernels, and yield each label with its result.

    They come in the order in which they finish, and a failure's result is a ``NotebookError``.
    Closing the generator ends the kernels.
    """
    waiting = deque(labels)
    finished: SimpleQueue[tuple[str, Any]] = SimpleQueue()

    def work() -> None:
        # ZeroMQ cannot use Windows's default loop, the Proactor, without a warning and a thread.
        loop = ensure_event_loop(prefer_selector_loop=True)
        with closing(loop), closing(Kernel()) as kernel, suppress(IndexError):
            while True:
                label = waiting.popleft()  # an IndexError when none is left
                try:
                    finished.put((label, fill(kernel, label)))
                except Exception as error:  # one zone never stops the rest
                    finished.put((label, NotebookError(error)))

    threads = [Thread(target=work) for _ in labels[:jobs]]
    for thread in threads:
        thread.start()
    try:
        for _ in labels:
            yield finished.get()
    finally:
        waiting.clear()
        for thread in threads:
            thread.join()


class _WarmEngine(Engine):
    @classmethod
    def execute_managed_notebook(cls, nb_man: Any, kernel_name: str, **given: Any) -> None:
        runner = PapermillNotebookClient(nb_man, km=given["manager"], timeout=_CELL_SECONDS)
        runner.kc = given["client"]
        runner.wait_for_reply(runner.kc.execute(_FORGET, silent=True))
        runner.execute()


papermill_engines.register(_ENGINE, _WarmEngine)
