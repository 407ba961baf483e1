import json

import pytest

from pooledcli import state_evolution
from pooledcli.estimators.amp.estimator import Amp
from pooledcli.experiment.report.results import read_rows
from tests.helpers import experiment, mean_metric, problem


@pytest.mark.parametrize(
    ("pi", "omega", "blocks", "delta"),
    [(0.1, 6, 40, 0.144), (0.3, 6, 40, 0.259), (0.5, 6, 100, 0.273)],
)
def test_thresholds_match_independent_values(pooled, pi, omega, blocks, delta):
    found = json.loads(pooled(f"threshold --json --pi {pi} --omega {omega} --blocks {blocks}").out)
    assert found["delta"] == pytest.approx(delta, abs=0.003)


@pytest.mark.parametrize("model", [{"pi": 0.3}, {"pi": [0.1, 0.3, 0.6], "sigma": 0.1}])
def test_one_block_is_the_plain_design(model):
    plain, banded = (
        state_evolution(0.3, **model, **band) for band in ({}, {"omega": 1, "blocks": 1})
    )
    assert banded == pytest.approx(plain, abs=1e-9)


@pytest.mark.parametrize(
    ("delta", "model"),
    [
        (0.2, {"pi": 0.3}),
        (0.38, {"pi": 0.3}),
        (0.2, {"L": 3}),
        (0.36, {"L": 3}),
        (0.6, {"pi": 0.3, "sigma": 0.05}),
    ],
)
def test_state_evolution_predicts_coupled_amp(delta, model):
    model = model | {"omega": 4, "blocks": 12}
    simulated = mean_metric(Amp(), problem(8000, delta, **model), 4)
    assert simulated == pytest.approx(state_evolution(delta, **model)["overlap"], abs=0.015)


def test_coupling_is_exact_below_the_plain_threshold():
    assert mean_metric(Amp(), problem(4000, 0.37, pi=0.3, omega=5, blocks=18), 5, "exact") == 1
    assert mean_metric(Amp(), problem(4000, 0.37, pi=0.3), 5, "exact") == 0


def test_the_wave_starts_at_the_ends(tmp_path):
    design = {"kind": "coupled", "omega": 3, "blocks": 9}
    keys = {"model": "qgt", "pi": 0.3, "p": 2000, "delta": 0.38, "iterations": 8, "trace": True}
    folder = experiment(tmp_path, design=design, **keys).folder
    rows = [row.numbers for row in read_rows(folder / "trace.csv") if "block" in row.numbers]
    last = [row["mean"] for row in rows if row["iteration"] == rows[-1]["iteration"]]
    assert max(last[0], last[-1]) < last[4] / 2
    assert (folder / "small-wave.png").exists()
