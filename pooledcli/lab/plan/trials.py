"""Simulating an experiment of a given size, decoded as `pooled decode` would."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any

import numpy as np

from pooledcli.common.arrays import Floats
from pooledcli.common.interrupts import interruptible_pool
from pooledcli.common.machine import available_memory
from pooledcli.common.threads import cores, limit_threads
from pooledcli.decoding.decoder import decode
from pooledcli.decoding.solutions import Effort
from pooledcli.lab.plan.goals import Assessment, Goal
from pooledcli.model.designs.base import Design
from pooledcli.model.problem import Problem

_EFFORT = Effort(seconds=2.0, prove=False)  # A proof changes no call.


@dataclass(frozen=True)
class Simulation:
    """`passed`: the goal is met, or, with too few trials to confirm that, was never missed."""

    design: Design
    tests: int
    trials: int
    assessment: Assessment
    passed: bool


def run_trials(
    problem: Problem, goal: Goal, trials: int, seed: int, tick: Callable[[Problem, int], None]
) -> Simulation:
    """Trials are read in their own order, so that the number of threads changes nothing."""
    room = available_memory() // max(int(3 * problem.model.design.memory(problem.n, problem.p)), 1)
    count = max(min(cores(), room), 1)
    values: list[Floats | float] = []
    running: deque[Future[Any]] = deque()
    hopeless = False
    with interruptible_pool(count) as pool:
        while len(values) < trials and not hopeless:
            for trial in range(len(values) + len(running), min(len(values) + 4 * count, trials)):
                running.append(pool.submit(_trial, problem, goal, seed, trial))
            values.append(running.popleft().result())
            hopeless = goal.hopeless(np.array(values), trials)
            tick(problem, len(values))
    assessment = goal.read(np.array(values))
    unconfirmable = trials < goal.fewest_trials and goal.seems_met(assessment)
    passed = not hopeless and (assessment.met or unconfirmable)
    return Simulation(problem.model.design, problem.n, len(values), assessment, passed)


def _trial(problem: Problem, goal: Goal, seed: int, trial: int) -> Floats | float:
    model, rng = problem.model, problem.generator(seed, trial, "plan")
    with limit_threads(1):
        instance = problem.simulate(rng, model.design.sheet(problem.n, problem.p, rng))
        data = instance.observations
        found = decode(data.design, data.readings, model.readout.untold(), effort=_EFFORT)
        return goal.measure(found.probabilities, found.calls, instance.labels)
