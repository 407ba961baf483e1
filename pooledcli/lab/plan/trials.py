"""Simulating an experiment of a given size, decoded as `pooled decode` would."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pooledcli.common.arrays import Floats
from pooledcli.common.interrupts import interruptible_pool
from pooledcli.common.machine import available_memory
from pooledcli.common.threads import cores, limit_threads, one_blas_thread
from pooledcli.decoding.decoder import decode
from pooledcli.decoding.retests import unsettled
from pooledcli.decoding.solutions import Effort
from pooledcli.lab.plan.goals import Assessment, Goal
from pooledcli.model.designs.base import Design
from pooledcli.model.operators.base import Matrix
from pooledcli.model.problem import Problem

Tick = Callable[[Problem, int], None]
_EFFORT = Effort(seconds=2.0, prove=False)  # A proof changes no call.


@dataclass(frozen=True)
class Simulation:
    """`passed`: the goal is met, or, with too few trials to confirm that, was never missed.

    `transfers`, `largest_pool` and `retests` are means over the trials.
    """

    design: Design
    tests: int
    trials: int
    assessment: Assessment
    passed: bool
    transfers: float
    largest_pool: float
    retests: float


class _Trial(NamedTuple):
    measure: Floats | float
    costs: tuple[int, int, int]  # As `Simulation` has them.


def run_trials(
    problem: Problem, goal: Goal, trials: int, seed: int, tick: Tick, sheet: Matrix | None = None
) -> Simulation:
    """Each trial draws its own pools, unless a `sheet` is given.

    Trials are read in their own order, so that the number of threads changes nothing.
    """
    room = available_memory() // max(int(3 * problem.model.design.memory(problem.n, problem.p)), 1)
    count = max(min(cores(), room), 1)
    values: list[Floats | float] = []
    running: deque[Future[_Trial]] = deque()
    costs = []
    hopeless = False
    with one_blas_thread(), interruptible_pool(count) as pool:
        while len(values) < trials and not hopeless:
            for trial in range(len(values) + len(running), min(len(values) + 4 * count, trials)):
                running.append(pool.submit(_trial, problem, goal, seed, trial, sheet))
            ended = running.popleft().result()
            values.append(ended.measure)
            costs.append(ended.costs)
            hopeless = goal.hopeless(np.array(values), trials)
            tick(problem, len(values))
    assessment = goal.read(np.array(values))
    unconfirmable = trials < goal.fewest_trials and goal.seems_met(assessment)
    passed = not hopeless and (assessment.met or unconfirmable)
    return Simulation(
        problem.model.design,
        problem.n,
        len(values),
        assessment,
        passed,
        *np.mean(costs, axis=0).tolist(),
    )


def _trial(problem: Problem, goal: Goal, seed: int, trial: int, sheet: Matrix | None) -> _Trial:
    model, rng = problem.model, problem.generator(seed, trial, "plan")
    with limit_threads(1):
        instance = problem.simulate(rng, sheet or model.design.sheet(problem.n, problem.p, rng))
        data = instance.observations
        found = decode(data.design, data.readings, model.readout.stated(), effort=_EFFORT)
        sizes = data.design.pool_sizes
    measure = goal.measure(found.probabilities, found.calls, instance.labels)
    # Without a proof the decoder lists no retests, so its doubts stand in for them.
    retests = len(found.retest) or len(unsettled(found.probabilities))
    return _Trial(measure, (int(sizes.sum()), int(sizes.max()), retests))
