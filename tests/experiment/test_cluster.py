"""A real Dask scheduler and real workers, on loopback."""

import json
import shutil
import socket

import psutil
import pytest
from distributed import Client, LocalCluster

from pooledcli.common.errors import RunError
from pooledcli.experiment.run import cluster
from pooledcli.experiment.runner import pending, run_spec
from pooledcli.experiment.spec.reader import read_spec
from tests.helpers import SMALL, experiment, read_csv

SPEC = {"p": 150, "trials": 30, "estimators": ["amp", "lp"]}
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}


@pytest.fixture(scope="module")
def local():
    with LocalCluster(n_workers=2, threads_per_worker=2, **LOOPBACK) as started:
        yield started


@pytest.fixture
def address(local):
    return local.scheduler_address


def test_dask_gives_the_local_bytes_though_a_worker_is_killed(address, tmp_path):
    with Client(address, set_as_default=False) as client:
        victims = [min(client.run(lambda: psutil.Process().pid).values())]

    def kill_one(done, total, left):
        if victims and 0 < done < total / 2:
            psutil.Process(victims.pop()).kill()

    with cluster.connect(address) as workers:
        spec = read_spec(SMALL | SPEC)
        remote = run_spec(spec, tmp_path / "dask", cluster=workers, progress=kill_one)
    here = experiment(tmp_path / "local", **SPEC)
    assert (victims, remote.failures, remote.computed) == ([], [], 120)
    assert len({(run.folder / "summary.csv").read_bytes() for run in (remote, here)}) == 1


def test_dask_stops_each_point_at_the_local_trial(address, tmp_path):
    keys = {"trials": 200, "precision": {"metric": "exact", "sem": 0.05, "min_trials": 4}}
    with cluster.connect(address) as workers:
        remote = run_spec(read_spec(SMALL | keys), tmp_path / "dask", cluster=workers)
    here = experiment(tmp_path / "local", **keys)
    assert 8 < remote.computed == here.computed < 400
    assert len({(run.folder / "summary.csv").read_bytes() for run in (remote, here)}) == 1


def test_the_flag_reaches_the_cluster(address, pooled):
    done = pooled("run fig4 --trials 1 --set p=40 --scheduler", address)
    assert (done.status, "30 trials run" in done.out) == (0, True)


def test_workers_with_other_code_are_refused(address, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_code", lambda: {"code pooled": "other"})
    with cluster.connect(address) as workers, pytest.raises(RunError, match="other versions"):
        run_spec(read_spec(SMALL), tmp_path, cluster=workers)


def test_an_unreachable_scheduler_is_named(pooled, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 1)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        done = pooled("run fig4 --scheduler", address)
    assert (done.status, f"no Dask scheduler answers at {address}" in done.err) == (1, True)


PLUGIN = """
import os
import numpy as np

def flat(data, deadly_tests=0):
    from helpers_of_sent.level import LEVEL
    if len(data.design) == deadly_tests:
        os._exit(1)
    return np.full(data.design.shape[1], LEVEL)
"""


def plugin_spec(folder, level, deltas=(0.5,), **options):
    """Its estimate is `level` for every item, from a module that it imports only when called."""
    (folder / "helpers_of_sent").mkdir(parents=True, exist_ok=True)
    (folder / "helpers_of_sent/level.py").write_text(f"LEVEL = {level}")
    (folder / "sent.py").write_text(PLUGIN)
    keys = {"model": "qgt", "delta": deltas, "estimators": [{"name": "sent:flat", **options}]}
    (folder / "s.yaml").write_text(json.dumps(SMALL | keys | {"trials": 1}))
    return read_spec(folder / "s.yaml")


def errors(report):
    return [row["mse"] for row in read_csv(report.folder / "trials.csv")]


def test_workers_run_the_clients_version_of_a_plugin(address, tmp_path):
    home = tmp_path / "specs"
    with cluster.connect(address) as workers:
        earlier = run_spec(plugin_spec(home, 0.0), tmp_path / "earlier", cluster=workers)
        spec = plugin_spec(home, 0.5)
        (home / "helpers_of_sent/level.py").write_text("LEVEL = 1.00")  # What the workers see.
        later = run_spec(spec, tmp_path / "later", cluster=workers)
    assert (earlier.failures, later.failures) == ([], [])
    assert errors(earlier) != errors(later) == ["0.25"]


def test_only_the_deadly_trial_is_blamed_and_new_workers_get_the_plugin(
    local, address, tmp_path, monkeypatch
):
    monkeypatch.setattr(local.scheduler, "allowed_failures", 0)  # One death, not four, to give up.
    deltas = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8]
    spec = plugin_spec(tmp_path / "specs", 0.5, deltas, deadly_tests=6)
    shutil.rmtree(tmp_path / "specs")
    with cluster.connect(address) as workers:
        report = run_spec(spec, tmp_path, cluster=workers)
    assert errors(report) == ["", *["0.25"] * 7]
    assert "worker died" in report.failures[0]


def test_an_installed_plugin_of_another_version_is_refused(address, tmp_path, monkeypatch):
    (tmp_path / "site").mkdir()
    (tmp_path / "site/installed.py").write_text("def f(data): return [0.5] * 60")
    monkeypatch.syspath_prepend(tmp_path / "site")
    spec = read_spec(SMALL | {"model": "qgt", "estimators": ["installed:f"]})
    (tmp_path / "site/installed.py").write_text("def f(data): return [1] * 60")
    with cluster.connect(address) as workers, pytest.raises(RunError, match="another version"):
        run_spec(spec, tmp_path, cluster=workers)
    assert pending(spec, tmp_path).stored == 0


def test_it_says_when_no_workers_are_left(tmp_path, monkeypatch):
    """The workers are threads here, since those start and stop quickly."""
    monkeypatch.setattr(cluster, "POLL_SECONDS", 0.05)
    warnings = []

    def stop_the_worker(done, total, left):
        if done == 1:
            threads.sync(threads.workers[0].close)

    def give_up(message, *_):
        if "workers" in message:
            warnings.append(message)
            raise KeyboardInterrupt

    monkeypatch.setattr(cluster.log, "warning", give_up)
    spec = read_spec(SMALL | {"trials": 100})
    options = LOOPBACK | {"protocol": "tcp://", "processes": False, "threads_per_worker": 1}
    with (
        LocalCluster(n_workers=1, **options) as threads,
        cluster.connect(threads.scheduler_address) as workers,
    ):
        report = run_spec(spec, tmp_path, cluster=workers, progress=stop_the_worker)
    assert ("no workers left" in warnings[0], report.computed > 0) == (True, True)
