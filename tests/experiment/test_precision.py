"""The key `precision`."""

import json
from pathlib import Path

import numpy as np
import pytest

from pooledcli.experiment import runner
from pooledcli.experiment.report import outputs
from pooledcli.experiment.run.backlog import Backlog
from pooledcli.experiment.run.stopping import Stopping
from pooledcli.experiment.run.store import open_store
from pooledcli.experiment.run.tasks import Record, failure
from pooledcli.experiment.spec.reader import read_spec
from pooledcli.model.metrics import METRICS
from tests.helpers import SMALL, experiment, read_csv

# AMP is never exact at the first δ, and at the second only at times.
JUMP = {"model": "qgt", "pi": 0.3, "p": 40, "delta": [0.1, 0.5], "iterations": 10, "trials": 120}
PRECISE = JUMP | {"precision": {"metric": "exact", "sem": 0.06, "min_trials": 5}}


@pytest.fixture(autouse=True)
def no_plots(monkeypatch):
    monkeypatch.setattr(outputs, "_draw", lambda *_: None)


def trial(value):
    """None fails."""
    metrics = dict.fromkeys(METRICS, value)
    return failure("no") if value is None else {"status": "converged", "metrics": metrics}


class Values:
    """A store of one point's results."""

    def __init__(self, values):
        self.values = values

    def count(self, key, trials, first):
        return len(self.values[first:trials])

    def results(self, key, trials, first):
        return enumerate(map(trial, self.values[first:trials]), first)


def curve(trials=10_000, **precision):
    return read_spec(SMALL | {"trials": trials, "precision": precision}).curves[0]


def tables(report):
    trials = [row | {"seconds": ""} for row in read_csv(report.folder / "trials.csv")]
    return (report.folder / "summary.csv").read_bytes(), trials


def test_equal_values_stop_only_once_rare_others_would_not_matter():
    def trials(**precision):
        return Stopping.after(curve(**precision), "", Values([1.0] * 500)).due

    assert trials(sem=0.01) == pytest.approx(2**0.5 / 0.01, rel=0.05)
    assert (trials(sem=0.4), trials(sem=0.01, min_trials=300)) == (20, 300)


@pytest.mark.parametrize("chance", [0.01, 0.04, 0.5])
def test_the_means_at_the_stop_have_the_precision(chance):
    rng, asked, gaps = np.random.default_rng(0), curve(sem=0.025), []
    for _ in range(100):
        values = (rng.random(600) >= chance).astype(float).tolist()
        rule = Stopping.after(asked, "", Values(values))
        assert rule.reached
        assert rule.due < 450  # A fair coin needs 400.
        gaps.append(np.mean(values[: rule.due]) - (1 - chance))
    assert np.sqrt(np.mean(np.square(gaps))) < 1.1 * 0.025


def test_a_failed_trial_uses_up_a_trial_and_gives_no_value():
    rule = Stopping.after(curve(sem=0.4), "", Values([None, 0.5] * 50))
    assert (rule.reached, 40 <= rule.due <= 42) == (True, True)
    rule = Stopping.after(curve(100, sem=0.4), "", Values([None] * 100))
    assert (rule.reached, rule.open, rule.due, rule.needed) == (False, False, 100, None)


def test_the_order_in_which_tasks_end_changes_nothing(tmp_path):
    spec, values = read_spec(SMALL | PRECISE), np.random.default_rng(0).random(120).round()

    def computed(folder, which):
        running, slots = [], []
        with open_store(tmp_path / folder) as store:
            backlog = Backlog(spec, store)
            while running := [*running, *backlog.ready()]:
                task = running.pop(which)
                store.add(Record(key, k, trial(values[k])) for key, k in task.slots())
                backlog.learn(task, 0.1)
                slots += task.slots()
        assert backlog.size == len(slots)
        return sorted(slots)

    first = computed("first", 0)
    assert (first == computed("last", -1), 120 < len(first) < 160) == (True, True)


def test_workers_interrupts_and_further_stored_trials_change_nothing(tmp_path):
    plain = experiment(tmp_path / "plain", **PRECISE)
    flat, jump = (point.statuses.total() for point in plain.points)
    assert 5 < flat < jump / 2 < 50
    assert (plain.computed, plain.points[1].metrics["exact"].cells()[2] <= 0.06) == (flat + jump, 1)

    def interrupt(done, total, left):
        if done > 30:
            raise KeyboardInterrupt

    first = runner.run_spec(read_spec(SMALL | PRECISE), tmp_path, jobs=0, progress=interrupt)
    resumed = experiment(tmp_path, jobs=2, **PRECISE)
    assert (first.interrupted, resumed.reused) == (True, first.computed)
    assert (tables(resumed), resumed.computed) == (tables(plain), plain.computed - first.computed)

    assert experiment(tmp_path, **JUMP).reused == plain.computed
    again = experiment(tmp_path, **PRECISE)
    assert (tables(again), again.computed, again.reused) == (tables(plain), 0, plain.computed)


def test_panels_that_share_trials_stop_each_by_its_own_rule(tmp_path):
    panels = {"a": {}, "b": {"precision": "none", "trials": 7}, "c": {"precision.sem": 0.5}}
    report = experiment(tmp_path, **PRECISE | {"delta": 0.1, "panels": panels})
    a, b, c = (point.statuses.total() for point in report.points)
    assert (a > 20, b, c, report.computed) == (True, 7, 5, a)


def test_a_rate_reaches_the_precision_at_every_threshold(tmp_path):
    precision = {"metric": "fnr", "sem": 0.03}
    keys = JUMP | {"delta": 0.5, "thresholds": [0, 0.99], "trials": 400, "precision": precision}
    (point,) = experiment(tmp_path, **keys).points
    assert point.metrics["fnr@0"].cells()[2] < 0.02 < point.metrics["fnr@0.99"].cells()[2] <= 0.03


def test_the_command_names_the_points_that_ran_out_of_trials(pooled):
    Path("s.yaml").write_text(json.dumps(SMALL | PRECISE | {"estimators": ["amp", "se"]}))
    line = "run s.yaml --jobs 0 --trials 30 --set se.delta=0.1"
    assert "10 to 60 trials to run, 0 stored" in pooled(line, "--dry-run").out
    done = pooled(line)
    assert (done.status, "1 of 2 points reached the precision" in done.out) == (0, True)
    assert "δ = 0.5 did not reach exact ± 0.06 in 30 trials. It needs about" in done.err
    run = json.loads(Path("results/small/run.json").read_text())
    assert [(p["reached"], p["guarded_sem"] <= 0.06) for p in run["precision"]] == [(1, 1), (0, 0)]
    assert ": 0 trials to run" in pooled(line, "--dry-run").out

    assert "precision" not in pooled(line, "--set precision=none").out
    assert "precision" not in Path("results/small/run.json").read_text()
