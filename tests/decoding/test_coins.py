"""Coin-weighing designs."""

import json
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pooledcli
from pooledcli.estimators.coins import beam
from pooledcli.estimators.coins.solvers import solver_for
from pooledcli.lab.plan.coins import coin_offers
from pooledcli.lab.plan.planner import Wish, make_plan
from pooledcli.lab.plan.trials import Trials
from pooledcli.model.designs.coins import CoinWeighing, guaranteed, guaranteed_tests
from pooledcli.model.operators.storage import from_entries
from tests.helpers import experiment, read_csv


def sheet(p, tests=None, **options):
    return pooledcli.design(p, tests, kind="coin-weighing", **options)


def test_the_numbers_of_tests_are_lindstroms():
    sizes = (96, 384, 500, 2_000, 20_000, 100_000, 10**6)
    assert [guaranteed_tests(p) for p in sizes] == [38, 115, 145, 463, 3_490, 14_716, 120_206]


@pytest.mark.parametrize("p", range(1, 17))
def test_every_vector_is_decoded(p):
    design, vectors = guaranteed(p), np.array(list(product((0.0, 1.0), repeat=p)))
    assert np.array_equal([design.peel(counts) for counts in vectors @ design.unpack().T], vectors)


@settings(max_examples=20)
@given(st.integers(60, 200), st.floats(0.25, 0.6), st.integers(0, 99))
def test_the_operator_is_its_matrix(p, delta, seed):
    rng = np.random.default_rng(seed)
    design = CoinWeighing().draw(round(delta * p), p, rng)
    entries, signal, scores = design.unpack(), rng.random((p, 2)), rng.random((design.shape[0], 2))
    np.testing.assert_allclose(design.forward(signal), entries @ signal, atol=1e-9)
    np.testing.assert_allclose(design.transposed(scores), entries.T @ scores, atol=1e-9)


@pytest.mark.parametrize("pi", [0.5, [0.3, 0.7], [0.2, 0.3, 0.5], [0.2] * 5])
def test_any_result_is_proved_whatever_the_order_of_the_items(pi):
    pools = sheet(700)[:, np.random.default_rng(0).permutation(700)]
    counts, truth = pooledcli.simulate(pools, pi)
    found = pooledcli.decode(pools, counts)
    assert (found.verdict, found.calls.tolist()) == ("unique", truth.tolist())


def test_a_count_that_is_off_is_caught_and_mostly_located():
    pools, located = sheet(100), 0
    for seed in range(30):
        counts, truth = pooledcli.simulate(pools, 0.4, seed=seed)
        wrong = 7 * seed % len(pools)
        counts[wrong] += 1 if counts[wrong] < pools[wrong].sum() else -1
        found = pooledcli.decode(pools, counts)
        assert (found.verdict, wrong in found.suspect_pools) == ("inconsistent", True)
        located += found.suspect_pools == (wrong,) and (found.calls == truth).all()
    assert located >= 24


def test_a_missing_count_is_filled_in_and_noise_is_refused():
    pools = sheet(100)
    counts, truth = pooledcli.simulate(pools, 0.4)
    assert not pooledcli.decode(
        pools, counts + np.random.default_rng(0).normal(0, 0.6, len(counts))
    ).explained
    counts[20] = np.nan
    found = pooledcli.decode(pools, counts)
    assert (found.verdict, found.calls.tolist()) == ("consistent", truth.tolist())


def test_a_missing_count_does_not_make_the_others_whole():
    pools = sheet(100)
    counts = pooledcli.simulate(pools, 0.4).results + 0.2
    counts[20] = np.nan
    found = pooledcli.decode(pools, counts)
    assert (found.verdict, "rounded the counts" in found.warnings[-1]) == ("estimate", True)


@pytest.mark.parametrize(("slip", "place"), [(-1, "mistyped: P21"), (100, "row 22")])
def test_noise_is_not_offered_as_the_cure_for_a_mistyped_count(pooled, slip, place):
    pooled("design --items 100 --kind coin-weighing")
    pooled("simulate design.csv --pi 0.4")
    rows = [list(row.values()) for row in read_csv("design-simulated.csv")]
    rows[20][1] = int(rows[20][1]) + slip
    Path("typed.csv").write_text("pool,count\n" + "".join(f"{k},{count}\n" for k, count in rows))
    outcome = pooled("decode design.csv typed.csv")
    said = outcome.out + outcome.err
    assert place in said
    assert ("--noise-sd" in said, "needs exact counts" in said) == (False, True)


@pytest.mark.parametrize("pi", [0.1, [0.85, 0.05, 0.1]])
def test_a_prior_saves_tests(pi):
    pools = sheet(300, pi=pi)
    assert len(pools) < 0.8 * guaranteed_tests(300)
    for seed in range(4):
        counts, truth = pooledcli.simulate(pools, pi, seed=seed)
        found = pooledcli.decode(pools, counts)
        assert (found.verdict, found.calls.tolist()) == ("consistent", truth.tolist())


def test_the_search_says_when_it_fails(monkeypatch):
    monkeypatch.setattr(beam, "_CELLS", 1e5)
    pools = sheet(300, pi=0.1)
    found = pooledcli.decode(pools, pooledcli.simulate(pools, 0.5).results)
    assert (found.explained, "search found no calls" in found.warnings[0]) == (False, True)


def test_other_designs_are_not_taken_for_one():
    for n, seed in product((16, 31, 32, 63, 100), range(4)):
        for cap in (None, 1, 2, 4):
            pools = pooledcli.design(4 * n, n, max_pools_per_item=cap, seed=seed)
            assert solver_for(from_entries(pools.astype(np.uint8))) is None


def test_from_a_plan_to_calls(pooled):
    line = "plan --items 200 --pi 0.3 --trials 0"
    assert "one wrong count spoils it" in pooled(line).out
    plan = make_plan(Wish(items=200, pi=0.1, success=0.7, trials=0))
    offers = coin_offers(
        replace(plan, tests=200), (None, None), Trials(plan.goal, 20, 0, lambda *_: None)
    )
    fewer, sure = (offer._asdict() for offer in offers)
    assert (fewer["tests"] < sure["tests"] == guaranteed_tests(200) + 6, sure["guaranteed"]) == (
        True,
        True,
    )
    assert coin_offers(plan, (50, None), Trials(plan.goal, 0, 0, lambda *_: None)) == []
    assert (
        "exact counts of large pools"
        in pooled(fewer["command"].removeprefix("pooled"), "--layout list").out
    )
    pooled("simulate design.csv --pi 0.1")
    assert "beam search" in pooled("decode design.csv design-simulated.csv --out calls.csv").out
    assert [r["call"] for r in read_csv("calls.csv")] == [
        r["category"] for r in read_csv("design-truth.csv")
    ]
    noisy = pooled(line, "--noise-sd 0.5 --error-rate 0.1 --json")
    assert json.loads(noisy.out)["coin_weighing"] == []


def test_from_a_spec(tmp_path):
    keys = {"design": "coin-weighing", "estimators": ["decode"], "delta": None, "tests": 3_490}
    (point,) = experiment(tmp_path, p=20_000, **keys).points
    assert (point.metrics["exact"].mean, dict(point.statuses)) == (1, {"unique": 3})
