import numpy as np
import pytest

from pooledcli.estimators.amp.estimator import Amp
from pooledcli.estimators.amp.search import SearchingAmp
from pooledcli.experiment.report.results import read_rows
from pooledcli.experiment.report.tests_needed import halfway
from tests.helpers import context, experiment, problem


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


def test_tests_needed_are_read_off_at_one_half(tmp_path):
    keys = {"model": "qgt", "pi": 0.3, "delta": [0.2, 0.4, 0.8], "trials": 20, "plot": "tests"}
    folder = experiment(tmp_path, sweep={"p": [200, 400]}, **keys).folder
    rows = [row for row in read_rows(folder / "summary.csv") if row.text["metric"] == "exact"]
    share = rows[1].numbers["mean"]
    assert halfway(rows[:3]) == pytest.approx(0.4 + 0.4 * (0.5 - share) / (1 - share))
    assert np.isnan(halfway(rows[:1]))
    assert (folder / "small.png").exists()
