"""A real Dask scheduler and real workers, on loopback."""

import socket

import psutil
import pytest
from distributed import Client, LocalCluster

from pooledcli.common.errors import RunError
from pooledcli.experiment.run import cluster
from pooledcli.experiment.runner import run_spec
from pooledcli.experiment.spec.reader import read_spec
from tests.helpers import SMALL, experiment

SPEC = {"p": 150, "trials": 30, "estimators": ["amp", "lp"]}


@pytest.fixture(scope="module")
def address():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with LocalCluster(n_workers=2, threads_per_worker=2, **options) as local:
        yield local.scheduler_address


def test_dask_gives_the_local_bytes_though_a_worker_is_killed(address, tmp_path):
    with Client(address, set_as_default=False) as client:
        victims = [min(client.run(lambda: psutil.Process().pid).values())]

    def kill_one(done, total):
        if victims and 0 < done < total / 2:
            psutil.Process(victims.pop()).kill()

    with cluster.connect(address) as workers:
        spec = read_spec(SMALL | SPEC)
        remote = run_spec(spec, tmp_path / "dask", cluster=workers, progress=kill_one)
    local = experiment(tmp_path / "local", **SPEC)
    assert (victims, remote.failures, remote.computed) == ([], [], 120)
    assert len({(run.folder / "summary.csv").read_bytes() for run in (remote, local)}) == 1


def test_the_flag_reaches_the_cluster(address, pooled):
    done = pooled("run fig4 --trials 1 --set p=40 --scheduler", address)
    assert (done.status, "30 trials run" in done.out) == (0, True)


def test_workers_with_other_code_are_refused(address, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_code", lambda: "other")
    with cluster.connect(address) as workers, pytest.raises(RunError, match="other versions"):
        run_spec(read_spec(SMALL), tmp_path, cluster=workers)


def test_an_unreachable_scheduler_is_named(pooled, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 1)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        done = pooled("run fig4 --scheduler", address)
    assert (done.status, f"no Dask scheduler answers at {address}" in done.err) == (1, True)
