import json
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import binomtest

from benchmarks.planning import fresh_trials
from pooledcli.lab.plan.goals import THRESHOLDS, ErrorRate, Exact, Rates
from pooledcli.lab.plan.planner import Wish, make_plan
from pooledcli.lab.plan.search import fewest
from pooledcli.lab.plan.trials import Trials, run_trials
from pooledcli.theory.limits import fewest_tests
from tests.helpers import problem


def test_a_plan_meets_its_error_rate_on_fresh_seeds_and_a_tenth_fewer_does_not(pooled):
    plan = json.loads(pooled("plan --items 500 --pi 0.1 --noise-sd 2 --error-rate 0.03 --json").out)
    rates = [
        fresh_trials(500, round(share * plan["tests"]), 0.1, 2, 200).mean() for share in (1, 0.9)
    ]
    assert rates[0] <= 0.03 < rates[1]
    assert plan["confirmed"]
    assert Path("results/plan.png").stat().st_size > 10_000


def test_a_plan_for_rates_names_its_threshold(pooled):
    plan = json.loads(
        pooled(
            "plan --items 400 --pi 0.1 --noise-sd 2 --fpr 0.2 --fnr 0.05 --trials 150 --json"
        ).out
    )
    (point,) = (point for point in plan["simulations"] if point["tests"] == plan["tests"])
    assert point["fpr"]["high"] <= 0.2
    assert point["fnr"]["high"] <= 0.05
    assert plan["threshold"] < 0.5


def test_many_items_get_a_coupled_design(pooled):
    plan = json.loads(pooled("plan --items 20000 --pi 0.3 --trials 0 --json").out)
    assert (plan["design"]["kind"], plan["confirmed"]) == ("coupled", False)
    assert plan["limit"] < plan["state_evolution"] < plan["tests"] < 0.33 * 20000


def test_it_says_when_pooling_does_not_pay(pooled):
    assert "does not pay" in pooled("plan --items 100 --pi 0.3 --noise-sd 3 --trials 0").out


@pytest.mark.parametrize(
    "flags", ["--fpr 0.1", "--success 1", "--success 0.9 --error-rate 0.1", "--plot a.txt"]
)
def test_bad_targets_are_refused(pooled, flags):
    assert pooled("plan --items 100 --pi 0.1", flags).status == 2


def test_the_interval_is_clopper_and_pearsons():
    found = Exact(0.9).read(np.arange(80) < 77).metrics["exact"]
    assert found[1:] == pytest.approx(binomtest(77, 80).proportion_ci(method="exact"), abs=1e-4)


@pytest.mark.parametrize("trials", [30, 200])
@pytest.mark.parametrize(
    "goal", [ErrorRate(0.01, worst=0.2), Rates(0.01, 0.01), Exact(0.9)], ids=str
)
def test_intervals_cover_where_one_trial_in_fifty_fails_badly(goal, trials):
    rng, covered = np.random.default_rng(trials), []
    usual, bad = {ErrorRate: (0.0005, 0.15), Rates: (0.001, 0.8), Exact: (1, 0)}[type(goal)]
    for _ in range(300):
        values = np.where(rng.random(trials) < 0.02, bad, usual)
        if isinstance(goal, Rates):
            values = np.tile(values[:, None, None], (1, len(THRESHOLDS), 2))
        intervals = goal.read(values).metrics.values()
        covered.append(all(low <= 0.98 * usual + 0.02 * bad <= high for _, low, high in intervals))
    assert np.mean(covered) >= 0.95


def test_a_target_beyond_the_trials_is_not_confirmed(pooled):
    printed = pooled("plan --items 30 --pi 0.1 --error-rate 1e-9 --trials 8").out
    assert "cannot confirm the goal." in printed
    assert float(re.search(r"interval 0 to ([\d.]+)", printed)[1]) > 0.02


def test_the_advised_command_works_or_is_not_advised(pooled):
    command = json.loads(pooled("plan --items 900 --pi 0.1 --trials 0 --json").out)["command"]
    assert pooled(command.removeprefix("pooled ")).status == 0
    printed = pooled("plan --items 100000 --pi 0.1 --trials 0 --iid").out
    assert "Next:" not in printed
    size = re.search(r"--items \d+", printed)[0]
    assert json.loads(pooled("plan --pi 0.1 --trials 0 --iid --json", size).out)["command"]


def test_the_limit_has_its_closed_forms():
    entropy = -0.3 * np.log(0.3) - 0.7 * np.log(0.7)
    assert fewest_tests([0.7, 0.3], 1e4) == pytest.approx(2 * entropy * 1e4 / np.log(1e4))
    assert fewest_tests([0.25] * 4, 1e4) == pytest.approx(2 * np.log(4) / 3 * 1e4 / np.log(1e4))


@pytest.mark.parametrize("success", [0.8, 0.95])
def test_stopping_early_passes_a_borderline_share_no_more_often_than_one_look(success):
    goal, rng = Exact(success), np.random.default_rng(0)
    trials = goal.usual_trials
    looks = np.arange(goal.fewest_trials, trials + 1)
    # The most failures with which each look confirms the goal.
    allowed = [
        sum(goal.confirmed(np.arange(look) >= failures, trials) for failures in range(20)) - 1
        for look in looks
    ]
    failures = (rng.random((40_000, trials)) > success).cumsum(axis=1)[:, looks - 1]
    assert 0.015 < (failures <= allowed).any(axis=1).mean() < 0.027


def test_a_point_stops_once_it_is_settled_whatever_the_threads(monkeypatch):
    def run(delta):
        return run_trials(problem(60, delta, pi=0.1), Trials(Exact(0.8), 120, 0, lambda *_: None))

    easy, hard = run(0.9), run(0.1)
    assert (easy.passed, hard.passed) == (True, False)
    assert hard.trials < easy.trials < 30
    monkeypatch.setattr("pooledcli.lab.plan.trials.cores", lambda: 1)
    assert (run(0.9), run(0.1)) == (easy, hard)


@pytest.mark.parametrize("guess", [2, 36, 37, 90])
def test_the_search_finds_the_fewest_from_above_or_below(guess):
    def judge(n):
        return n >= 37, n // 2 if n >= 37 else 2 * n

    assert fewest(judge, guess, 100, resolution=1) == 37


def test_a_capped_plan_needs_far_fewer_tests_than_items():
    plan = make_plan(Wish(items=60, pi=0.02, success=0.5, max_pools_per_item=2, trials=20))
    assert plan.tests < 30
    assert plan.chosen.passed
