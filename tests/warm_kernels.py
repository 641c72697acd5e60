"""One Jupyter kernel for all the sites that a process of tests builds.

Starting a kernel takes longer than a small site does. Tests of how one starts ask for the fixture
`new_kernels`.
"""

from jupyter_core.utils import run_sync

from ghatlib.app.report.jupyter import Kernel

_idle = []


class WarmKernel(Kernel):
    def _start(self):
        if not _idle:
            return super()._start()
        self._private, self._manager = _idle.pop()
        return self._connect()

    def close(self):
        if self._client is not None and run_sync(self._manager.is_alive)():
            self._client.stop_channels()
            _idle.append((self._private, self._manager))
            self._private = self._manager = self._client = None
        super().close()


def close_all():
    while _idle:
        kernel = Kernel()
        kernel._private, kernel._manager = _idle.pop()
        kernel.close()
