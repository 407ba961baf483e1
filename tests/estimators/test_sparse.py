"""Belief propagation, its prediction, its rivals and the counting bound."""

from itertools import product
from math import comb

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom

from pooledcli.estimators.registry import ESTIMATORS
from pooledcli.experiment.spec.reader import read_spec
from pooledcli.model.operators.storage import from_entries
from pooledcli.model.problem import Problem
from pooledcli.theory.limits import counting_bound, sparse_graph_tests
from tests.helpers import context, means_of

NOISY_BINARY = {"kind": "binary", "sensitivity": 0.95, "specificity": 0.97}
TREE = [[0, 1, 2, 3], [3, 4, 5], [3, 6], [5, 7, 8, 9], [0, 10]]


def regular(weight, **band):
    return {"kind": "regular", "pools_per_item": weight, "search": False} | band


def model_of(**keys):
    return read_spec({"model": "qgt", "delta": 0.5, "estimators": "comp"} | keys).curves[0].model


@pytest.mark.parametrize(
    ("keys", "likelihood"),
    [
        ({}, lambda y, k: y == k),
        (
            {"noise": {"kind": "gaussian", "sigma": 0.2}},
            lambda y, k: np.exp(-((y - k) ** 2) / (2 * 11 * 0.2**2)),
        ),
        ({"readout": "binary"}, lambda y, k: y == (k > 0)),
        ({"readout": NOISY_BINARY}, lambda y, k: abs(1 - y - np.where(k > 0, 0.95, 0.03))),
    ],
)
@pytest.mark.parametrize("seed", range(3))
def test_on_a_tree_bp_equals_enumeration(keys, likelihood, seed):
    entries = np.array([np.isin(range(11), pool) for pool in TREE], np.uint8)
    problem = Problem(model_of(pi=0.3, **keys), 11, 5)
    data = problem.simulate(np.random.default_rng(seed), from_entries(entries)).observations
    signals = np.array(list(product((0, 1), repeat=11)))
    weights = likelihood(data.readings[:, 0], signals @ entries.T).prod(axis=1)
    weights = weights * (0.3 / 0.7) ** signals.sum(axis=1)
    found = ESTIMATORS["bp"]()(data, context()).probabilities[:, 1]
    assert found == pytest.approx(weights @ signals / weights.sum(), abs=2e-4)


@pytest.mark.parametrize("keys", [{"delta": 0.1}, {"delta": 0.3, "readout": NOISY_BINARY}])
def test_bp_follows_density_evolution(keys):
    keys |= {"model": "qgt", "pi": 0.05, "p": 30_000, "design": regular(3), "trials": 3}
    found = means_of("error_rate", estimators=["bp", "se-bp"], **keys)
    assert found["bp"] == pytest.approx(found["se-bp"], rel=0.1)


def test_coupling_lets_bp_succeed_with_fewer_tests():
    keys = {"model": "qgt", "pi": 0.1, "p": 60_000, "delta": 0.2, "estimators": "bp", "trials": 1}
    assert means_of("error_rate", design=regular(6), **keys)["bp"][0] > 0.03
    assert means_of("error_rate", design=regular(6, omega=3, blocks=20), **keys)["bp"][0] < 1e-3


@given(st.integers(4, 40), st.integers(0, 999))
def test_the_classical_decoders_keep_their_guarantees(n, seed):
    instance = Problem(model_of(pi=0.08, design=regular(3)), 60, n).draw(seed)
    data, truth = instance.observations, instance.labels > 0
    comp, dd, scomp, peeling = (
        ESTIMATORS[name]()(data, context()).probabilities[:, 1] > 0.5
        for name in ("comp", "dd", "scomp", "peeling")
    )
    assert (dd <= peeling).all() and (peeling <= truth).all() and (truth <= comp).all()
    assert (dd <= scomp).all() and (scomp <= comp).all()
    assert np.array_equal(data.design.unpack() @ (1.0 * scomp) > 0, data.readings[:, 0] > 0)


def test_peeling_and_mn_each_have_their_threshold():
    keys = {"model": "qgt", "p": 3000, "positives": 30, "trials": 3}
    peeling = means_of("exact", estimators="peeling", design=regular(4), tests=[130, 400], **keys)
    assert peeling == {"peeling": [0, 1]}
    assert means_of("exact", estimators="mn", tests=[300, 2500], **keys) == {"mn": [0, 1]}


def test_the_bounds_have_their_published_forms():
    bound = counting_bound(Problem(model_of(p=500, positives=10, readout="binary"), 500, 65))
    assert bound == pytest.approx(2**65 / comb(500, 10))
    assert sparse_graph_tests(100, 65_536) == pytest.approx(1380, abs=1)


@pytest.mark.parametrize(("readout", "tests"), [("binary", [3, 5, 7]), ("count", [2, 3, 4])])
@pytest.mark.parametrize("prior", [{"positives": 2}, {"pi": 0.1}])
def test_no_estimator_beats_the_counting_bound(readout, tests, prior):
    keys = {"model": "qgt", "p": 16, "readout": readout, "tests": tests, "alpha": 0.3} | prior
    found = means_of("exact", estimators=["bp", "scomp", "bound"], trials=100, **keys)
    bound = np.array(found.pop("bound"))
    assert bound[0] < 0.7
    for shares in found.values():
        assert (100 * np.array(shares) <= binom.ppf(0.999, 100, bound)).all()
