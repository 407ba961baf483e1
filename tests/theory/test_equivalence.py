"""Three state evolutions, and two AMPs, that the paper proves to be the same."""

import numpy as np
import pytest

from pooledcli.estimators.amp.erkzj import Erkzj
from pooledcli.estimators.amp.estimator import Amp
from pooledcli.estimators.predictors import ErkzjSe, MemorySe, Se
from pooledcli.model.settings import make_model
from tests.helpers import mean_metric, problem


def gap(first, second, model, delta, iterations):
    traces = [theory(model, delta, iterations, ()).trace for theory in (first, second)]
    return max(
        abs(np.subtract(*(trace[min(k, len(trace) - 1)][metric] for trace in traces)))
        for k in range(iterations)
        for metric in ("overlap", "mse")
    )


@pytest.mark.parametrize("delta", [0.2, 0.35, 0.5, 1.0])
@pytest.mark.parametrize(
    "settings",
    [
        {"pi": [0.3, 0.7]},
        {"L": 3},
        {"pi": [0.1, 0.3, 0.6]},
        {"pi": 0.1, "sigma": 0.1},
        {"sigma": 0.1},
    ],
)
def test_the_two_recursions_agree_at_every_iteration(settings, delta):
    assert gap(Se(), ErkzjSe(), make_model(**settings), delta, 40) < 1e-6


@pytest.mark.parametrize("settings", [{"L": 3}, {"pi": 0.3, "lam": 0.1}, {"pi": 0.3, "sigma": 0.1}])
def test_the_general_recursion_without_memory_is_the_usual_one(settings):
    assert gap(Se(), MemorySe(), make_model(**settings), 0.3, 6) < 2e-3


@pytest.mark.parametrize("delta", [0.2, 0.5])
def test_the_two_amps_agree(delta):
    overlaps = [mean_metric(amp, problem(2000, delta, L=3), 2) for amp in (Amp(), Erkzj())]
    assert overlaps[0] == pytest.approx(overlaps[1], abs=0.01)
    assert overlaps[0] > 0.45
