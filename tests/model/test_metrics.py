import numpy as np
import pytest

from pooledcli.model.metrics import score
from pooledcli.model.priors.shares import Shares
from tests.helpers import problem


def qgt(defective, labels):
    soft = np.column_stack([1 - np.array(defective), defective])
    return score(soft, np.array(labels), Shares.defective(0.1), [0.5])


def test_pooled_metrics_by_hand():
    soft = np.array([[0.8, 0.2], [0.6, 0.4]])
    assert score(soft, np.array([0, 1]), Shares.pooled([0.5, 0.5])) == pytest.approx(
        {
            "overlap": 0.6,
            "overlap_hard": 0.25,
            "correlation": 0.6,
            "mse": 0.4,
            "error_rate": 0.5,
            "exact": 0,
        }
    )


def test_qgt_metrics_count_the_defective_column_alone():
    metrics = qgt([1.0, 0.5, 0.75, 0, 0], [1, 1, 0, 0, 0])
    assert metrics["overlap"] == pytest.approx(1.5**2 / (2 * 1.8125))
    assert (metrics["fpr@0.5"], metrics["fnr@0.5"]) == (1 / 3, 1 / 2)


def test_a_trial_with_no_defective_item():
    right, wrong = qgt([0.1, 0.0], [0, 0]), qgt([0.9, 0.0], [0, 0])
    assert (right["overlap"], right["fnr@0.5"], right["exact"]) == (1, 0, 1)
    assert (wrong["overlap"], wrong["fnr@0.5"], wrong["fpr@0.5"]) == (0, 0, 0.5)


@pytest.mark.parametrize(("noise", "variance"), [({"sigma": 0.2}, 0.04), ({"lam": 0.3}, 0.03)])
def test_noise_grows_with_the_root_of_p(noise, variance):
    instance = problem(100, 50, pi=[0.2, 0.8], **noise).draw(0)
    data = instance.observations
    errors = data.readings - data.design.dense() @ np.eye(2)[instance.labels]
    assert errors.var() == pytest.approx(100 * variance, rel=0.05)
