import numpy as np
import pytest

import pooledcli
from pooledcli.common import progress
from pooledcli.experiment.spec.reader import read_spec
from tests.helpers import context, means_of

NOISY = {"kind": "gaussian", "sigma": 0.06}
COUPLED = {"kind": "hadamard", "omega": 6, "blocks": 40}


@pytest.mark.parametrize("p", [2**16, 50_000])
@pytest.mark.parametrize(
    "keys",
    [
        {"model": "qgt", "pi": 0.3, "delta": [0.2, 0.55]},
        {"model": "qgt", "pi": 0.3, "delta": [0.2, 0.55, 1.5], "noise": NOISY},
        {"pi": [0.2, 0.3, 0.5], "delta": [0.2, 0.6], "noise": NOISY},
    ],
)
def test_oamp_follows_its_state_evolution(keys, p):
    found = means_of(p=p, design="hadamard", estimators=["oamp", "se-oamp"], trials=4, **keys)
    assert found["oamp"] == pytest.approx(found["se-oamp"], abs=0.01)


def test_with_noise_it_succeeds_where_the_papers_amp_stalls():
    keys = {"model": "qgt", "pi": 0.3, "delta": 0.5, "noise": NOISY, "p": 2**16, "trials": 2}
    assert means_of(design="hadamard", estimators="oamp", **keys)["oamp"][0] > 0.98
    assert means_of(estimators="se", **keys)["se"][0] < 0.9
    needed = pooledcli.threshold(pi=0.3, sigma=0.06, overlap=0.99, design="hadamard")
    assert 0.9 < needed / pooledcli.threshold(pi=0.3, sigma=0.06, overlap=0.99) < 0.93


def test_the_coupled_form_is_exact_far_below_the_plain_threshold():
    keys = {"model": "qgt", "pi": 0.3, "p": 80_000, "delta": 0.3, "trials": 2}
    assert means_of("exact", design=COUPLED, estimators="amp", **keys) == {"amp": [1]}
    assert means_of("exact", design="hadamard", estimators="oamp", **keys) == {"oamp": [0]}


@pytest.mark.parametrize(
    ("design", "name"),
    [("hadamard", "oamp"), (COUPLED, "amp"), ({"kind": "regular", "pools_per_item": 4}, "bp")],
)
def test_a_trial_tells_its_progress_from_little_to_all(design, name):
    keys = {"model": "qgt", "p": 8000, "delta": 0.3, "design": design, "estimators": name}
    (curve,), shares = read_spec(keys).curves, []
    with progress.listening(shares.append):
        curve.estimator(curve.problem(0.3).draw(0).observations, context())
    assert shares[0] < 0.7
    assert np.isclose(shares[-1], 1, atol=1e-3)


@pytest.mark.parametrize(("design", "name"), [("bernoulli", "oamp"), ("hadamard", "amp")])
def test_the_wrong_amp_for_a_design_is_refused(design, name):
    with pytest.raises(pooledcli.InputError, match="does not fit"):
        read_spec({"delta": 0.5, "design": design, "estimators": name})
