"""Print the seconds of both products and of a whole QGT trial at 30,000 × 100,000, on one thread.

`released` runs this file in the release too, so it uses only what both have.
"""

import json
import time
from collections.abc import Callable
from statistics import median

import numpy as np

from pooledcli.common.threads import limit_threads
from pooledcli.estimators.base import Context
from pooledcli.model.problem import Problem
from pooledcli.model.settings import make_model

try:
    from pooledcli.estimators.amp.estimator import Amp
except ModuleNotFoundError:
    from pooledcli.estimators.amp import Amp  # type: ignore[attr-defined,no-redef]

N, P = 30_000, 100_000


def _seconds(work: Callable[[], object], rounds: int) -> float:
    """The median, after one call that is not timed."""
    times = []
    for _ in range(rounds + 1):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return median(times[1:])


def main() -> None:
    problem, rng = Problem(make_model(pi=0.1), P, N), np.random.default_rng(0)

    def trial() -> None:
        instance = problem.draw(0)
        found = Amp()(instance.observations, Context(rng))
        assert (found.probabilities.argmax(axis=1) == instance.labels).all()

    design = problem.draw(0).observations.design
    if hasattr(design, "rounded"):
        design = design.rounded()  # As AMP takes it.
    signal, scores = rng.random((P, 1)), rng.standard_normal((N, 1))
    seconds = {
        "X·v": _seconds(lambda: design.forward(signal), 7),
        "Xᵀ·s": _seconds(lambda: design.transposed(scores), 7),
        "A whole trial": _seconds(trial, 1),
    }
    print(json.dumps(seconds))


if __name__ == "__main__":
    with limit_threads(1):
        main()
