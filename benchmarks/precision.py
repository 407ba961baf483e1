"""The trials that `precision` saves on a sweep across a jump, and whether it keeps its word.

The sweep is AMP's curve in the paper's Figure 2a, which jumps near δ = 0.39. Fresh trials, on
another seed, give each point's true mean and deviation, and so the least fixed number of trials.
"""

import math
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.measure import Figure, require
from pooledcli.experiment.report.summary import Totals
from pooledcli.experiment.runner import run_spec
from pooledcli.experiment.spec.reader import read_spec

SWEEP = {"L": 3, "p": 500, "delta": {"from": 0.1, "to": 1, "step": 0.1}, "estimators": "amp"}
# The metric, its standard error, and the largest share of a fixed number's trials to take. A point
# of equal values takes 1.4 / sem trials, so a coarse precision saves less, and has no target.
PRECISIONS = [("overlap", 0.005, 0.5), ("exact", 0.02, 0.5), ("overlap", 0.01, math.inf)]
SEEDS = range(1, 6)
FRESH_SEED, FRESH_TRIALS = 0, 5_000
# A deviation that is estimated from some hundred trials is itself off by several percent.
ERROR_ALLOWED = 1.1


def figures() -> Iterator[Figure]:
    with TemporaryDirectory() as scratch:

        def sweep(**keys: object) -> list[Totals]:
            report = run_spec(read_spec(SWEEP | keys), Path(scratch), jobs=0)
            require(not report.failures, "no trial fails")
            return report.points

        fresh = sweep(seed=FRESH_SEED, trials=FRESH_TRIALS)
        for metric, sem, share in PRECISIONS:
            precision = {"metric": metric, "sem": sem}
            runs = [sweep(seed=seed, trials=100_000, precision=precision) for seed in SEEDS]
            yield from _judge(runs, fresh, metric, sem, share)


def _judge(
    runs: list[list[Totals]], fresh: list[Totals], metric: str, sem: float, share: float
) -> Iterator[Figure]:
    require(all(point.stopping.reached for run in runs for point in run), "every point stops")
    trials = np.array([[point.statuses.total() for point in run] for run in runs])
    means = np.array([[point.metrics[metric].mean for point in run] for run in runs])
    true_means, deviations, _ = np.array([point.metrics[metric].cells() for point in fresh]).T

    fixed = math.ceil((deviations.max() / sem) ** 2) * len(fresh)
    totals = trials.sum(axis=1)
    detail = f"{totals.mean():,.0f} ({totals.min():,} to {totals.max():,}) against {fixed:,}"
    name = f"Trials for {metric} ± {sem:g}, over a fixed number's"
    yield Figure(name, totals.mean() / fixed, detail, most=share)

    errors = deviations / np.sqrt(trials) / sem
    detail = f"of {trials.size} points in {len(runs)} sweeps, by {FRESH_TRIALS:,} fresh trials each"
    yield Figure(
        "  largest true standard error, over sem", errors.max(), detail, most=ERROR_ALLOWED
    )

    gaps = np.abs(means - true_means) / sem
    detail = f"the farthest is {gaps.max():.2f} sem away"
    yield Figure(
        "  share of means within 2 sem of the fresh one", np.mean(gaps <= 2), detail, least=0.95
    )
