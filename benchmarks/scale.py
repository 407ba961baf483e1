"""One large QGT trial, and how its time and memory grow with n·p."""

import tracemalloc
from collections.abc import Iterator

import numpy as np

from benchmarks.measure import Figure, require, timed
from benchmarks.sweeps import sweep
from pooledcli.estimators.amp.estimator import Amp
from pooledcli.estimators.base import Context
from pooledcli.model.problem import Problem
from pooledcli.model.settings import make_model


def figures() -> Iterator[Figure]:
    usage, means = sweep(model="qgt", pi=0.1, p=100_000, delta=0.3, trials=1)
    require(means["exact"] == 1, "the trial at p = 100,000 is exact")
    yield Figure("QGT at p = 100,000, the whole command, s", usage.seconds, most=30)
    yield Figure("QGT at p = 100,000, the whole command, GB", usage.gigabytes, most=1.5)

    _trial(1_000)
    rounds = [[_trial(p) for p in (10_000, 100_000)] for _ in range(3)]
    small, large = np.median(rounds, axis=0)
    for name, before, after in zip(("Time", "Memory"), small, large, strict=True):
        power = np.log(after / before) / np.log(100)
        detail = f"{after / before:.0f} times from p = 10,000 to 100,000"
        yield Figure(f"{name} grows as n·p to the power", power, detail, most=1)


def _trial(p: int) -> tuple[float, int]:
    """Its seconds, and the peak of its arrays' bytes."""
    problem = Problem(make_model(pi=0.1), p, round(0.3 * p))
    tracemalloc.start()
    _, seconds = timed(
        lambda: Amp()(problem.draw(0).observations, Context(np.random.default_rng(0)))
    )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak
