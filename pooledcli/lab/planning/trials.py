"""Simulating an experiment of a given size, decoded as `pooled decode` would."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np

from pooledcli.common.arrays import Floats
from pooledcli.common.machine import available_memory
from pooledcli.common.threads import cores, limit_threads
from pooledcli.estimators.amp import Amp
from pooledcli.estimators.base import Context
from pooledcli.lab import sheet
from pooledcli.lab.decoding.decoder import decode
from pooledcli.lab.planning.goals import Goal, Reading
from pooledcli.model.designs import Design
from pooledcli.model.problem import Problem

# With more entries, decoding is AMP alone, and the design need not be unpacked.
_PACKED_FROM = 2e7
_SECONDS = 2.0  # For integer programming in one trial.


@dataclass(frozen=True)
class Point:
    """`passed`: the goal is met, or, with too few trials to confirm that, was never missed."""

    design: Design
    tests: int
    trials: int
    reading: Reading
    passed: bool


def run_trials(
    problem: Problem, goal: Goal, trials: int, seed: int, tick: Callable[[Problem, int], None]
) -> Point:
    """Trials are read in their own order, so that the number of threads changes nothing."""
    room = available_memory() // max(int(3 * problem.model.design.memory(problem.n, problem.p)), 1)
    count = max(min(cores(), room), 1)
    values: list[Floats | float] = []
    running: deque[Future[Any]] = deque()
    hopeless = False
    with ThreadPoolExecutor(count) as pool:
        try:
            while len(values) < trials and not hopeless:
                for trial in range(
                    len(values) + len(running), min(len(values) + 4 * count, trials)
                ):
                    running.append(pool.submit(_trial, problem, goal, seed, trial))
                values.append(running.popleft().result())
                hopeless = goal.hopeless(np.array(values), trials)
                tick(problem, len(values))
        finally:
            pool.shutdown(cancel_futures=True)
    reading = goal.read(np.array(values))
    passed = not hopeless and (reading.met or trials < goal.fewest_trials)
    return Point(problem.model.design, problem.n, len(values), reading, passed)


def _trial(problem: Problem, goal: Goal, seed: int, trial: int) -> Floats | float:
    model, rng = problem.model, problem.generator(seed, trial, "plan")
    with limit_threads(1):
        if problem.n * problem.p > _PACKED_FROM:
            instance = problem.draw(seed, trial)
            estimate = Amp(centring="data")(
                instance.observations, Context(rng, model.usual_iterations)
            )
            return goal.measure(
                estimate.probabilities, estimate.probabilities.argmax(axis=1), instance.labels
            )
        noise_sd = (model.noise.variance * problem.p) ** 0.5
        entries = sheet.draw_pools(model.design, problem.n, problem.p, rng)
        truth, counts = sheet.simulate(entries, model.prior, noise_sd, rng)
        found = decode(entries, counts, prove=False, usual_limit=_SECONDS)
        return goal.measure(found.probabilities, found.calls, truth)
