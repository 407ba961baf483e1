import json

import pytest

from tests.helpers import read_csv

CODE = """
import numpy as np
from level import LEVEL

def flat(data, shift=0.0):
    return np.full(data.design.shape[1], LEVEL + shift)

def unscaled(data):
    return np.ones((data.design.shape[1], 2))

def f(fields, evolution):
    return np.full_like(fields[:, -1], LEVEL)
"""


@pytest.fixture
def run(pooled, tmp_path):
    (tmp_path / "specs").mkdir()
    (tmp_path / "specs/own.py").write_text(CODE)
    (tmp_path / "specs/level.py").write_text("LEVEL = 0.5")

    def call(*estimators, jobs=0):
        spec = {"model": "qgt", "p": 100, "delta": 0.5, "trials": 2, "iterations": 2}
        (tmp_path / "specs/s.yaml").write_text(json.dumps(spec | {"estimators": estimators}))
        return pooled(f"run specs/s.yaml --jobs {jobs}")

    return call


def mse():
    return [float(r["mean"]) for r in read_csv("results/s/summary.csv") if r["metric"] == "mse"]


def test_a_plugin_runs_in_workers_and_runs_again_once_its_helper_is_edited(run, tmp_path):
    assert (run("own:flat", jobs=1).status, mse()) == (0, [0.25])
    assert "0 trials run" in run("own:flat").out
    (tmp_path / "specs/level.py").write_text("LEVEL = 0.1")
    assert "2 trials run" in run("own:flat").out
    assert mse() != [0.25]
    assert (run({"name": "own:flat", "shift": "2/5"}).status, mse()) == (0, [0.25])
    assert str(tmp_path) not in (tmp_path / "results/s/run.json").read_text()


def test_a_denoiser_plugs_into_the_general_recursion_and_its_se(run):
    done = run({"name": "amp-memory", "f": "own:f"}, {"name": "se-memory", "f": "own:f"})
    assert (done.status, mse()) == (0, pytest.approx([0.25, 0.25]))


@pytest.mark.parametrize(
    ("entry", "status", "words"),
    [
        ("nowhere:flat", 2, "no module 'nowhere'"),
        ("own:flatt", 2, "Did you mean 'flat'"),
        ({"name": "own:flat", "shfit": 1}, 2, "shfit"),
        ("own:unscaled", 1, "must return probabilities"),
    ],
)
def test_faults_are_named(run, entry, status, words):
    done = run(entry)
    assert (done.status, words in done.err) == (status, True)


DESIGN = """
import numpy as np
from scipy import sparse

def rows(n, p, rng, size):
    return np.array([rng.permutation(p) < size for _ in range(n)])

def listed(n, p, rng, size):
    return sparse.csr_array(rows(n, p, rng, size))

def twos(n, p, rng, size):
    return np.full((n, p), 2)
"""


@pytest.mark.usefixtures("no_figures")
def test_a_design_plugs_in_with_options_and_runs_again_once_edited(pooled, tmp_path):
    def run(name, size=10):
        spec = {"model": "qgt", "p": 100, "delta": 0.6, "trials": 2, "estimators": "bp"}
        design = {"kind": f"pools:{name}", "size": size}
        (tmp_path / "s.yaml").write_text(json.dumps(spec | {"design": design}))
        return pooled("run s.yaml --jobs 0")

    (tmp_path / "pools.py").write_text(DESIGN)
    assert (run("listed").status, mse()[0] < 0.01) == (0, True)
    assert (run("rows", 1).status, mse()[0] > 0.02) == (0, True)
    assert "0 trials run" in run("rows", 1).out
    (tmp_path / "pools.py").write_text(DESIGN.replace("< size", "< 10 * size"))
    assert ("2 trials run" in run("rows", 1).out, mse()[0] < 0.01) == (True, True)
    assert "holds 2" in run("twos").err
