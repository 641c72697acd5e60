"""Real processes: local workers, a Dask cluster on loopback, and runs that are killed."""

import multiprocessing
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager

import psutil
import pytest

import ghatlib as gh
from ghatlib.app.runs import processes
from ghatlib.app.runs.scheduling import Failure, Work, workers
from running import GHAT, assert_same_results, ghat, plant_code, write_inputs

sends_signals = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")

NAMES = [f"Zone {letter}" for letter in "ABCDE"]

pytestmark = pytest.mark.slow


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@contextmanager
def started(*command, **options):
    with subprocess.Popen([*map(str, command)], text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def fit_and_project(inputs, out, *options):
    assert ghat("fit", *inputs, "--out", out, *options).code == 0
    assert ghat("project", out, "--draws", 50, *options).code == 0
    return out


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    return write_inputs(tmp_path_factory.mktemp("inputs"), NAMES)


@pytest.fixture(scope="module")
def serial(inputs, tmp_path_factory):
    return fit_and_project(inputs, tmp_path_factory.mktemp("serial"), "--jobs", 1)


def test_two_workers_give_what_one_does(inputs, serial, tmp_path):
    assert_same_results(serial, fit_and_project(inputs, tmp_path, "--jobs", 2))


@pytest.fixture
def no_fork(monkeypatch):
    """As on Windows and macOS."""
    monkeypatch.setattr(threading, "active_count", lambda: 2)
    assert processes._context().get_start_method() == "loky"


def test_workers_that_are_not_forked_give_the_same(inputs, serial, tmp_path, no_fork):
    assert_same_results(serial, fit_and_project(inputs, tmp_path, "--jobs", 2))


def test_fresh_workers_start_together_and_import_nothing_from_the_current_folder(
    tmp_path, no_fork, monkeypatch
):
    (tmp_path / "results").mkdir()
    mark, give, alive = plant_code(tmp_path / "results"), processes._Worker.give, []

    def counting(worker, task):
        alive.append(len(multiprocessing.active_children()))
        give(worker, task)

    monkeypatch.setattr(processes._Worker, "give", counting)
    monkeypatch.setattr(sys, "path", [entry for entry in sys.path if entry])
    monkeypatch.chdir(tmp_path / "results")
    outcomes = processes.in_processes(len, [bytes(2**20)] * 3, 3, None)
    assert [size for _, size in outcomes] == [2**20] * 3
    assert alive == [3, 3, 3]
    assert not mark.exists()


def test_a_lack_of_memory_is_named(serial, monkeypatch):
    def exhaust(*_, **__):
        raise MemoryError

    with workers(1, None, None) as run:
        ((_, failure),) = run(Work(exhaust, [1], 1, lambda: None))
    assert "not enough memory" in failure.reason
    monkeypatch.setattr("ghatlib.app.runs.project_zones._record_for", exhaust)
    outcome = ghat("project", serial)
    assert (outcome.code, "not enough memory" in outcome.err) == (2, True)


def test_a_cluster_gives_what_one_worker_does(inputs, serial, tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    elsewhere, file = tmp_path / "elsewhere", tmp_path / "scheduler.json"
    elsewhere.mkdir()
    dask, local = [sys.executable, "-m", "dask"], ["--host", "127.0.0.1", "--no-dashboard"]
    local += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", file]
    quiet = {"cwd": elsewhere, "stderr": subprocess.DEVNULL}
    with ExitStack() as cluster:
        cluster.enter_context(started(*dask, "scheduler", *local, "--port", 0, **quiet))
        for _ in range(2):
            one = ("--no-nanny", "--nthreads", 1, "--local-directory", tmp_path / "dask")
            cluster.enter_context(started(*dask, "worker", *local, *one, **quiet))
        client = cluster.enter_context(
            distributed.Client(scheduler_file=str(file), timeout=120, set_as_default=False)
        )
        # Not the default client, which would hide the command's lack of one.
        client.wait_for_workers(2, timeout=120)
        monkeypatch.chdir(tmp_path)  # the workers cannot find the folder by its relative name
        fit_and_project(inputs, "out", "--scheduler", client.scheduler.address)
        tasks_run = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert sum(tasks_run.values()) >= 2 * len(NAMES)
    assert min(tasks_run.values()) > 0
    assert not list(elsewhere.iterdir())
    assert_same_results(serial, tmp_path / "out")


def test_a_scheduler_that_does_not_answer_is_bad_input(inputs, tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("ghatlib.app.runs.scheduling._CONNECT_SECONDS", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        outcome = ghat("fit", *inputs, "--out", tmp_path / "out", "--scheduler", address)
    assert (outcome.code, address in outcome.err) == (2, True)
    assert not (tmp_path / "out").exists()


@sends_signals
@pytest.mark.parametrize("blow", ["kill", "ctrl-c"])
def test_a_stopped_run_leaves_no_workers_and_resumes(inputs, serial, tmp_path, blow):
    command = [*GHAT, "fit", *inputs, "--out", tmp_path, "--jobs", 2]
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    # A shell that runs the tests in the background has them ignore Ctrl-C.
    heed = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with started(*command, start_new_session=True, **pipes, **heed) as run:
        wait_for(lambda: any(tmp_path.glob("fits/*.nc")))
        children = psutil.Process(run.pid).children(recursive=True)
        if blow == "kill":
            run.kill()
        else:
            os.killpg(run.pid, signal.SIGINT)
        errors = run.communicate(timeout=60)[1]  # ends only when every worker has let go of it
    assert len(children) >= 2
    if blow == "ctrl-c":
        assert (run.returncode, "Traceback" in errors, "Stopped." in errors) == (130, False, True)
    assert "run ended before" in " ".join(gh.open_results(tmp_path).failed.values())
    finished = {path: path.stat().st_mtime_ns for path in tmp_path.glob("fits/*.nc")}
    assert_same_results(serial, fit_and_project(inputs, tmp_path, "--jobs", 1))
    assert finished == {path: path.stat().st_mtime_ns for path in finished}


@sends_signals
def test_a_killed_worker_costs_no_fit(inputs, serial, tmp_path):
    killed = []

    def kill_one(done, total):
        if done == 1:
            killed.append(multiprocessing.active_children()[0])
            os.kill(killed[0].pid, signal.SIGKILL)

    gh.fit_zones(inputs[0], tmp_path, inputs[2], jobs=2, progress=kill_one)
    gh.project_zones(tmp_path, draws=50, jobs=1)
    assert killed
    assert_same_results(serial, tmp_path)


@pytest.mark.parametrize("threads", [1, 2], ids=["forked", "fresh"])
def test_a_task_that_always_kills_its_worker_fails_alone(threads, monkeypatch):
    def square(number):
        return os._exit(1) if number == 3 else number**2

    monkeypatch.setattr(threading, "active_count", lambda: threads)
    made = []
    tasks = (made.append(number) or number for number in range(20))
    with workers(2, None, None) as run:
        outcomes = {}
        for task, outcome in run(Work(square, tasks, 20, lambda: None)):
            assert len(made) - len(outcomes) <= 4
            outcomes[task] = outcome
    assert isinstance(outcomes.pop(3), Failure)
    assert outcomes == {number: number**2 for number in range(20) if number != 3}
