import json

import pytest

from pooledcli import state_evolution


@pytest.mark.parametrize(
    ("pi", "delta"),
    [
        ("0.5,0.5", 0.480),
        ("0.3,0.7", 0.427),
        ("0.1", 0.239),
        ("uniform", 0.394),
        ("0.1,0.3,0.6", 0.399),
    ],
)
def test_noiseless_thresholds_match_independent_values(pooled, pi, delta):
    assert json.loads(pooled("threshold --json --pi", pi).out)["delta"] == pytest.approx(
        delta, abs=0.002
    )


@pytest.mark.parametrize(("metric", "value"), [("overlap", 0.9), ("error_rate", 0.01)])
def test_a_stated_target_is_met_just_there(pooled, metric, value):
    flag = "--" + metric.replace("_", "-")
    delta = json.loads(pooled("threshold --json --pi 0.3 --sigma 0.3", flag, value).out)["delta"]
    assert state_evolution(delta, pi=0.3, sigma=0.3)[metric] == pytest.approx(value, rel=0.005)


def test_gaussian_noise_has_no_exact_recovery(pooled):
    outcome = pooled("threshold --sigma 0.1")
    assert outcome.status == 2
    assert "--overlap" in outcome.err
