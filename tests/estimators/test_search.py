import numpy as np
import pytest

from pooledcli.estimators.amp.estimator import Amp
from pooledcli.estimators.amp.search import SearchingAmp
from tests.helpers import context, problem


@pytest.mark.parametrize(("delta", "model"), [(0.24, {"pi": 0.1}), (0.39, {"L": 3})])
def test_it_finds_the_truth_or_returns_what_amp_does(delta, model):
    statuses = []
    for trial in range(16):
        instance = problem(200, delta, **model).draw(0, trial)
        plain = Amp()(instance.observations, context())
        found = SearchingAmp(budget=600)(instance.observations, context())
        statuses.append(found.status)
        if found.status == "found":
            assert (found.probabilities.argmax(axis=1) == instance.labels).all()
        else:
            assert np.array_equal(found.probabilities, plain.probabilities)
    assert statuses.count("found") >= 2
    assert "not_found" in statuses


def test_the_same_seed_gives_the_same_answer():
    """With this budget, the seed decides whether the search succeeds."""
    data = problem(200, 0.24, pi=0.1).draw(0, 13).observations

    def answers():
        found = (SearchingAmp(budget=25)(data, context(seed)) for seed in range(12))
        return [one.probabilities.tobytes() for one in found]

    first = answers()
    assert len(set(first)) > 1
    assert first == answers()


def test_it_keeps_its_budget():
    data = problem(200, 0.33, pi=0.3).draw(0).observations
    spent = SearchingAmp(budget=100)(data, context()).iterations
    assert spent == Amp()(data, context()).iterations + 100
