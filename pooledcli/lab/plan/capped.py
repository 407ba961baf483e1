"""Any read-out, under caps: the regular design with the fewest tests that trials confirm."""

from dataclasses import dataclass, field, replace
from math import ceil, log

from pooledcli.common.errors import InputError
from pooledcli.lab.bench.sheets import draw_sheet
from pooledcli.lab.limits import check_size
from pooledcli.lab.plan.goals import Goal
from pooledcli.lab.plan.result import Plan
from pooledcli.lab.plan.trials import Simulation, Tick, run_trials
from pooledcli.model.designs.regular import Regular
from pooledcli.model.operators.bits import from_entries
from pooledcli.model.problem import Model, Problem

_USUAL_WEIGHT = 6  # The most pools an item, where nothing else limits them.
_LONG_STEP, _SHORT_STEP = 1.15, 1.06  # After trials that failed soon, and after the others.


@dataclass
class _Search:
    model: Model
    p: int
    goal: Goal
    seed: int
    tick: Tick
    max_pool_size: int
    max_weight: int
    points: list[Simulation] = field(default_factory=list)

    def weight(self, n: int) -> int:
        """The pools an item that suit n tests, or 0 if the caps allow none.

        A test that only detects tells most if half the pools are negative. It must do so when
        there are many positives, since that is when decoding fails.
        """
        most = min(self.max_weight, self.max_pool_size * n // self.p, max(n // 2, 1))
        readout, expected = self.model.readout, self.p * (1 - max(self.model.prior.pi))
        if readout.shows_how_many:
            return most
        many = expected + 1.5 * expected**0.5
        return min(most, max(ceil((1.0 if readout.assay else log(2)) * n / many), 2))

    def passes(self, n: int, weight: int, trials: int) -> bool:
        design = Regular(pools_per_item=max(weight, 1))
        if not weight or design.objection(n, self.p):
            return False
        check_size(n, self.p, "--items")
        sheet = from_entries(draw_sheet(design, n, self.p, self.seed))
        problem = Problem(replace(self.model, design=design), self.p, n)
        self.points.append(run_trials(problem, self.goal, trials, self.seed, self.tick, sheet))
        return self.points[-1].passed

    def climb(self, n: int, trials: int) -> int:
        """The first number of tests from n on that passes, or p."""
        while n < self.p and not self.passes(n, self.weight(n), trials):
            came_near = self.points and self.points[-1].trials > trials / 4
            n = ceil(n * (_SHORT_STEP if came_near else _LONG_STEP))
        return min(n, self.p)

    def descend(self, n: int, trials: int) -> int:
        """The last number of tests that passes, going down from n, which does."""
        while (fewer := int(n / _LONG_STEP)) > 1 and self.passes(fewer, self.weight(fewer), trials):
            n = fewer
        return n


def plan_capped(
    model: Model,
    p: int,
    goal: Goal,
    trials: int | None,
    seed: int,
    tick: Tick,
    max_pool_size: int | None,
    max_pools_per_item: int | None,
) -> Plan:
    """It climbs from too few tests, where a few trials fail at once, so most points cost little."""
    if trials == 0:
        raise InputError("only trials can plan for caps or this read-out. Give --trials above 0.")
    trials = trials or goal.usual_trials
    caps = max_pool_size or p, max_pools_per_item or _USUAL_WEIGHT
    search = _Search(model, p, goal, seed, tick, *caps)
    start = max(_first_guess(model, p), ceil(p / search.max_pool_size), 2)
    tests = search.climb(start, trials)
    if tests == start < p:
        tests = search.descend(start, trials)
    weight = search.weight(tests) if tests < p else 1
    while weight > 1 and search.passes(tests, weight - 1, trials):  # It saves transfers.
        weight -= 1
    chosen = replace(model, design=Regular(pools_per_item=weight))
    return Plan(chosen, p, goal, tests, None, p, search.points, seed, max_pool_size)


def _first_guess(model: Model, p: int) -> int:
    """Mostly too few, but not by far, since the sampler is slowest with far too few.

    A test gives about two bits if it counts, one if it only detects, and little more if it
    measures items whose own amounts are unknown.
    """
    bits, readout = -p * sum(share * log(share, 2) for share in model.prior.pi), model.readout
    each = 1.25 if readout.assay else 2 * (model.prior.L - 1) if readout.shows_how_many else 1
    return ceil(bits / each)
