import os
import socket
import subprocess
import sys
from contextlib import contextmanager

import pytest

from allokit_lab.harness import cluster as clusters


def local_scheduler():
    return pytest.importorskip("distributed").LocalCluster(
        n_workers=0,
        host="127.0.0.1",
        protocol="tcp://",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )


@pytest.fixture
def cluster(lab):
    """A scheduler, and two workers in processes of their own that nothing restarts."""
    distributed = pytest.importorskip("distributed")
    with local_scheduler() as scheduler:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler.scheduler_address]
        command += ["--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0", "--local-directory", str(lab.folder)]
        processes = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            with distributed.Client(scheduler) as client:
                client.wait_for_workers(2, timeout=120)
            yield scheduler.scheduler_address, processes
        finally:
            for process in processes:
                process.kill()
                process.wait()


def test_a_cluster_gives_the_serial_counts_also_when_a_worker_dies(lab, cluster, change_code):
    address, processes = cluster
    lab.run("one", "--seeds", "12")
    serial = lab.text("one/heads.csv")
    on_cluster = ["one", "--seeds", "12", "--fresh", "--scheduler", address]

    assert "parallel load" in lab.run(*on_cluster)
    assert lab.text("one/heads.csv") == serial

    (lab.folder / "die-5").touch()
    assert "12 solved" in lab.run(*on_cluster)
    assert lab.text("one/heads.csv") == serial
    assert {process.poll() for process in processes} == {None, 1}

    change_code()
    assert "install the same allokit" in lab.run(*on_cluster, exit_code=1)


def test_a_scheduler_that_does_not_answer_gets_a_message(lab, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(clusters, "CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        assert "cannot reach" in lab.run("--scheduler", address, exit_code=1)


@contextmanager
def scheduler_process(folder, **environment):
    distributed = pytest.importorskip("distributed")
    file = folder / "scheduler.json"
    command = [sys.executable, "-m", "distributed.cli.dask_scheduler", "--scheduler-file", file]
    command += ["--host", "127.0.0.1", "--port", "0", "--no-dashboard"]
    command += ["--dashboard-address", "127.0.0.1:0"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL, env=os.environ | environment) as run:
        try:
            with distributed.Client(scheduler_file=str(file), timeout=120) as client:
                address = client.scheduler.address
            yield address
        finally:
            run.kill()


def test_a_scheduler_without_allokit_is_named_as_the_cause(lab):
    (lab.folder / "allokit_lab.py").write_text("raise ModuleNotFoundError('no allokit_lab')")
    with scheduler_process(lab.folder, PYTHONPATH=str(lab.folder)) as address:
        output = lab.run("--scheduler", address, exit_code=1)
    assert f"the scheduler at {address} cannot import allokit" in output


def test_a_scheduler_without_workers_is_announced_and_given_up_once(lab, monkeypatch):
    monkeypatch.setattr(clusters, "_LOOK_SECONDS", 0.05)
    with local_scheduler() as empty:
        output = lab.run("--scheduler", empty.scheduler_address, "--wait", "0.1", exit_code=1)
    assert output.count("has no workers; waiting up to 0.1 s") == 1
    assert "has had no workers for 0.1 s" in output
