import json
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import binomtest

from benchmarks.planning import fresh_trials
from pooledcli.lab.plan.goals import Exact
from pooledcli.theory.limits import fewest_tests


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
        pooled("plan --items 400 --pi 0.1 --noise-sd 2 --fpr 0.2 --fnr 0.05 --trials 40 --json").out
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


def test_the_interval_is_wilsons():
    found = Exact(0.9).read(np.arange(80) < 77).metrics["exact"]
    assert found[1:] == pytest.approx(binomtest(77, 80).proportion_ci(method="wilson"), abs=1e-4)


def test_the_limit_has_its_closed_forms():
    entropy = -0.3 * np.log(0.3) - 0.7 * np.log(0.7)
    assert fewest_tests([0.7, 0.3], 1e4) == pytest.approx(2 * entropy * 1e4 / np.log(1e4))
    assert fewest_tests([0.25] * 4, 1e4) == pytest.approx(2 * np.log(4) / 3 * 1e4 / np.log(1e4))
