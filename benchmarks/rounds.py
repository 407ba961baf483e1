"""Plans in rounds, carried out on fresh instances with `next_round` and `decode`."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import pooledcli
from benchmarks.measure import Figure
from pooledcli.common.arrays import Floats, Ints
from pooledcli.common.threads import cores, limit_threads

_EXACT = {"kind": "binary", "sensitivity": 1, "specificity": 1}
_NOISY = {"kind": "binary", "sensitivity": 0.99, "specificity": 0.99}


class Case(NamedTuple):
    """`most` is the target for the mean tests, and `exact` that for the share of right answers."""

    name: str
    readout: dict[str, Any]
    rounds: int
    instances: int
    most: float
    exact: float = 1.0
    items: int = 384
    pi: float = 0.02
    cap: int = 32
    goal: tuple[tuple[str, float], ...] = ()


CASES = [
    Case("exact binary, 2 rounds", _EXACT, 2, 4_000, 77),
    Case("exact binary, 3 rounds", _EXACT, 3, 1_000, 68),
    Case("exact binary, 6 rounds", _EXACT, 6, 1_000, 62),
    Case("Ct, 2 rounds", {"kind": "ct"}, 2, 200, 65, 0.9, goal=(("success", 0.9),)),
    Case("exact counts, 3 rounds", {"kind": "count"}, 3, 200, 66, pi=0.05),
    Case(
        "noisy binary, 2 rounds",
        _NOISY,
        2,
        1_000,
        140,
        0,
        1_000,
        0.01,
        64,
        (("fpr", 0.001), ("fnr", 0.0199)),
    ),
]


def _read(case: Case, pools: Ints, amounts: Floats, rng: np.random.Generator) -> Floats:
    """Written apart from pooled's simulator. A positive item keeps its amount."""
    held, noise = pools @ (amounts > 0), rng.normal(0, 0.5, len(pools))
    if case.readout["kind"] == "count":
        return 1.0 * held
    if case.readout["kind"] == "binary":
        return 1.0 * ((held > 0) == (rng.random(len(pools)) < case.readout["sensitivity"]))
    cycles = 26 - np.log2(pools @ amounts / pools.sum(axis=1) + 1e-30) + noise
    return np.where(cycles < 40, cycles, 0)


def carry_out(case: Case, plan: dict[str, Any], first: Ints, trial: int) -> tuple[int, ...]:
    """The tests in all, the positives, those that are missed, and the false ones."""
    rng = np.random.default_rng([2024, trial])
    truth = rng.random(case.items) < case.pi
    amounts = truth * 2 ** rng.normal(0, 2.5, case.items)
    results, done = _read(case, first, amounts, rng), list[tuple[Ints, Floats]]()
    told: dict[str, Any] = {"readout": case.readout, "pi": case.pi, "rounds": done}
    with limit_threads(1):
        for left in range(case.rounds - 1, 0, -1):
            rules = {"rounds_left": left, "max_pool_size": case.cap, "sure": plan["sure"]}
            # Before a middle round of counts, a longer search for a proof could only save tests.
            if left > 1 and case.readout["kind"] == "count":
                rules["time_limit"] = 0.5
            pools = pooledcli.next_round(first, results, **rules, **told)
            if not len(pools):
                break
            assert pools.sum(axis=1).max() <= case.cap
            done.append((pools, _read(case, pools, amounts, rng)))
        calls = pooledcli.decode(first, results, threshold=plan["threshold"], **told).calls > 0
    tests = len(first) + sum(len(pools) for pools, _ in done)
    return tests, *(int(marks.sum()) for marks in (truth, truth & ~calls, calls & ~truth))


def of_case(case: Case) -> Iterator[Figure]:
    wish: dict[str, Any] = {"readout": case.readout, "rounds": case.rounds, **dict(case.goal)}
    plan = pooledcli.plan(case.items, case.pi, max_pool_size=case.cap, **wish)
    first = pooledcli.design(case.items, plan["tests"], kind=plan["design"])
    with ThreadPoolExecutor(cores()) as pool:
        trials = pool.map(partial(carry_out, case, plan, first), range(case.instances))
        tests, positives, missed, false = np.array(list(trials)).T
    spread = f"± {tests.std() / len(tests) ** 0.5:.1f}"
    detail = f"{spread}; {plan['tests']} first; {positives.mean():.2f} positives; n = {len(tests)}"
    yield Figure(f"{case.name}, tests", tests.mean(), detail, most=case.most)
    gap = abs(plan["expected_tests"] / tests.mean() - 1)
    yield Figure("  the plan is off by", gap, f"{plan['expected_tests']:.1f}", most=0.05)
    within = np.mean(tests <= plan["most_tests"])
    yield Figure("  share within its 19 in 20", within, f"{plan['most_tests']} tests")
    if case.exact:
        yield Figure("  share exact", np.mean(missed + false == 0), least=case.exact)
        return
    theirs = plan["dorfman"]
    yield Figure(
        "  % missed",
        100 * missed.sum() / positives.sum(),
        most=round(100 - 100 * theirs["sensitivity"], 2),
    )
    share = false.sum() / np.sum(case.items - positives)
    yield Figure("  % of negatives called positive", 100 * share, most=0.1)


def figures() -> Iterator[Figure]:
    for case in CASES:
        yield from of_case(case)
