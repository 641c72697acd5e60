"""A cluster that can do no work says so. Each is started here, on loopback."""

import logging
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module

import pytest

from ghatlib.app.runs import scheduling
from ghatlib.app.runs.scheduling import Work, workers
from ghatlib.errors import InputError

distributed = pytest.importorskip("distributed")


@pytest.fixture
def cluster(monkeypatch):
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    size = {"n_workers": 1, "threads_per_worker": 1, "processes": False, "memory_limit": 0}
    # Dask's own would leave its thread, and no later test's workers could then be forked.
    with ThreadPoolExecutor(1) as offload:
        monkeypatch.setattr(distributed.utils, "_offload_executor", offload)
        with distributed.LocalCluster(**local, **size, silence_logs=logging.CRITICAL) as started:
            yield started


def run_on(cluster, function, tasks, progress=None):
    with workers(None, cluster.scheduler_address, progress) as run:
        return dict(run(Work(function, tasks, len(tasks), lambda: None)))


def remove_workers(cluster):
    for worker in cluster.workers.values():
        cluster.sync(worker.close)


def pause_workers(cluster):
    async def pause():
        for worker in cluster.workers.values():
            worker.status = distributed.Status.paused

    cluster.sync(pause)


@pytest.mark.parametrize(
    ("blow", "fate"), [(remove_workers, "have gone"), (pause_workers, "are paused for want of mem")]
)
def test_workers_that_stop_are_waited_for_aloud_and_not_for_ever(
    cluster, blow, fate, monkeypatch, caplog
):
    monkeypatch.setattr(scheduling, "_RETURN_SECONDS", 0.5)
    monkeypatch.setattr(scheduling, "_FETCH_SECONDS", 0.5)
    with pytest.raises(InputError, match=f"workers {fate}.*Finished results are kept"):
        run_on(cluster, abs, range(50), lambda done, total: done == 1 and blow(cluster))
    assert f"workers {fate}" in caplog.text


def test_the_first_workers_may_come_late(cluster, monkeypatch):
    def remark(message):
        remarks.append(message)
        if len(remarks) == 2:
            cluster.scale(1)

    remarks = []
    cluster.scale(0)
    cluster.sync(cluster._correct_state)
    monkeypatch.setattr(scheduling, "_RETURN_SECONDS", 0)
    monkeypatch.setattr(scheduling, "_REMIND_SECONDS", 0)
    monkeypatch.setattr(scheduling.log, "warning", remark)
    assert run_on(cluster, abs, [-1, -2]) == {-1: 1, -2: 2}
    assert "no workers yet" in remarks[1]


def test_a_worker_that_cannot_import_the_work_stops_the_run(cluster):
    class Absent:
        def __reduce__(self):
            return import_module, ("ghatlib.absent",)

    with pytest.raises(InputError, match=r"cannot import ghatlib \(No module named.*Install"):
        run_on(cluster, abs, [Absent()])
