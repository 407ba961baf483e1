"""Simulating an experiment of a given size, decoded as `pooled decode` would."""

from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pooledcli.common.arrays import Floats
from pooledcli.common.interrupts import interruptible_pool
from pooledcli.common.machine import available_memory
from pooledcli.common.threads import cores, limit_threads, one_blas_thread
from pooledcli.decoding.decoder import decode
from pooledcli.decoding.inference import Effort
from pooledcli.decoding.retests import unsettled
from pooledcli.lab.plan.goals import Assessment, Goal
from pooledcli.model.designs.base import Design
from pooledcli.model.operators.base import Matrix
from pooledcli.model.problem import Problem

Tick = Callable[[Problem, int], None]
_AHEAD = 128  # Trials that wait for each thread, so that one slow trial holds up no other.
_EFFORT = Effort(seconds=2.0, prove=False)  # A proof changes no call.


@dataclass(frozen=True)
class Simulation:
    """`passed`: the goal is met, or, with too few trials to confirm that, was never missed.

    `transfers`, `largest_pool` and `retests` are means over the trials, and `measures` has the
    goal's measure of each.
    """

    design: Design
    tests: int
    trials: int
    assessment: Assessment
    passed: bool
    transfers: float
    largest_pool: float
    retests: float
    measures: Floats = field(repr=False, compare=False)


class Trials(NamedTuple):
    """How a number of tests is judged. Their `number` is None if it is left to the planner."""

    goal: Goal
    number: int | None
    seed: int
    tick: Tick

    @property
    def most(self) -> int:
        return self.goal.usual_trials if self.number is None else self.number


class _Trial(NamedTuple):
    measure: Floats | float
    costs: tuple[int, int, int]  # As `Simulation` has them.


def run_trials(
    problem: Problem, asked: Trials, sheet: Matrix | None = None, earlier: Sequence[Simulation] = ()
) -> Simulation:
    """Each trial draws its own pools, unless a `sheet` is given.

    Trials are read in their own order, so that the number of threads changes nothing. A trial has
    the same items for any number of tests. So the `earlier` simulation with the next higher number
    shows the best that the trials to come can be expected to do, which may end the run early.
    """
    design, (goal, _, seed, tick), trials = problem.model.design, asked, asked.most
    easier = [one for one in earlier if one.design == design and one.tests > problem.n]
    at_best = min(easier, key=lambda one: one.tests).measures if easier else np.empty(0)
    room = available_memory() // max(int(3 * design.memory(problem.n, problem.p)), 1)
    count = max(min(cores(), room), 1)
    values: list[Floats | float] = []
    running: deque[Future[_Trial]] = deque()
    costs = []
    hopeless = confirmed = False
    with one_blas_thread(), interruptible_pool(count) as pool:
        while len(values) < trials and not (hopeless or confirmed):
            for trial in range(
                len(values) + len(running), min(len(values) + _AHEAD * count, trials)
            ):
                running.append(pool.submit(_trial, problem, goal, seed, trial, sheet))
            ended = running.popleft().result()
            values.append(ended.measure)
            costs.append(ended.costs)
            so_far, outlook = np.array(values), np.array([*values, *at_best[len(values) :]])
            confirmed = goal.confirmed(so_far, trials)
            hopeless = not confirmed and any(goal.hopeless(v, trials) for v in (so_far, outlook))
            tick(problem, len(values))
    assessment = goal.watch(so_far, trials)
    unconfirmable = trials < goal.fewest_trials and goal.seems_met(assessment)
    passed = not hopeless and (assessment.met or unconfirmable)
    transfers, largest, retests = np.mean(costs, axis=0).tolist()
    return Simulation(
        design, problem.n, len(values), assessment, passed, transfers, largest, retests, so_far
    )


def _trial(problem: Problem, goal: Goal, seed: int, trial: int, sheet: Matrix | None) -> _Trial:
    model = problem.model
    rng, for_pools = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=[trial])).spawn(2)
    with limit_threads(1):
        instance = problem.simulate(
            rng, sheet or model.design.sheet(problem.n, problem.p, for_pools)
        )
        data = instance.observations
        readout, prior = (
            model.readout.untold(by_lab=True),
            None if model.prior.alike else model.prior,
        )
        found = decode(data.design, data.readings, readout, prior, effort=_EFFORT)
        sizes = data.design.pool_sizes
    measure = goal.measure(found.probabilities, found.calls, instance.labels)
    # Without a proof the decoder lists no retests, so its doubts stand in for them.
    retests = len(found.retest) or len(unsettled(found.probabilities))
    return _Trial(measure, (int(sizes.sum()), int(sizes.max()), retests))
