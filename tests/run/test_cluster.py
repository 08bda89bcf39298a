"""Dask, on schedulers that these tests start on 127.0.0.1."""

import logging
import os
import signal
import socket
import threading

import dask
import pytest
from distributed import Client, LocalCluster, SchedulerPlugin

from dobm_cli.errors import DataError
from dobm_cli.run.cluster import on_cluster

FLAGS = ["--draws", 19, "--format", "json"]
LOCAL = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}


@pytest.fixture
def cluster():
    """A scheduler and a worker in this process."""
    cluster = LocalCluster(n_workers=1, processes=False, protocol="tcp://", **LOCAL)
    yield cluster
    with dask.config.set({"distributed.comm.timeouts.connect": "0.1s"}):
        cluster.close()


def test_a_worker_of_another_release_is_refused_even_in_mid_run(cluster, monkeypatch):
    results = on_cluster(abs, range(10**4), cluster.scheduler_address)
    assert next(results) == 0
    monkeypatch.setattr("dobm_cli.__version__", "0.0.1")
    with pytest.raises(DataError, match="Every worker of the cluster needs dobm"):
        list(results)


def test_a_lost_scheduler_is_one_line_and_no_traceback(cluster, monkeypatch):
    results, logged = on_cluster(abs, range(10**4), cluster.scheduler_address), []
    assert next(results) == 0
    monkeypatch.setattr(logging.getLogger("distributed.client"), "handle", logged.append)
    cluster.sync(cluster.scheduler.close)
    with pytest.raises(DataError, match="lost its scheduler"):
        list(results)
    assert logged == []


def test_a_cluster_gives_the_same_records_though_a_worker_is_killed(dobm, panel):
    class Killer(SchedulerPlugin):
        """Kills the worker that finishes the first task, while others are queued on it."""

        def __init__(self, pids):
            self.pids, self.killed = pids, threading.Event()

        def transition(self, key, start, finish, *args, worker=None, **kwargs):
            if finish == "memory" and not self.killed.is_set():
                self.killed.set()
                os.kill(self.pids[worker], signal.SIGKILL)

    windows = ["estimate", panel, "--by", "symbol", "--window", 60, "--step", 15, *FLAGS]
    study = ["study", "--steps", 100, "--paths", 120, "--seed", 1, "--method", "qmle", *FLAGS[2:]]
    with LocalCluster(n_workers=2, **LOCAL) as cluster:
        with Client(cluster, set_as_default=False) as client:
            killer = Killer(client.run(os.getpid))
        cluster.scheduler.add_plugin(killer)
        for command in (windows, study):
            assert (
                dobm(*command, "--cluster", cluster.scheduler_address).out
                == dobm(*command).out
                != ""
            )
        assert killer.killed.is_set()


def test_an_unreachable_scheduler_is_a_clear_error(dobm, panel, monkeypatch):
    monkeypatch.setattr("dobm_cli.run.cluster._CONNECT_SECONDS", 0.3)
    with socket.socket() as ours:  # bound but not listening, so it refuses
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        run = dobm("estimate", panel, "--by", "symbol", "--cluster", address)
    assert (run.code, run.out) == (1, "")
    assert f"No Dask scheduler answers at {address}" in run.err
