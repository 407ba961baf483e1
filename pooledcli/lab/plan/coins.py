"""What a coin-weighing design would take, to set beside the plan."""

from dataclasses import replace
from math import ceil

from pooledcli.lab.bench.sheets import draw_sheet
from pooledcli.lab.limits import MAX_ENTRIES
from pooledcli.lab.plan.result import CoinOffer, Plan
from pooledcli.lab.plan.trials import Tick, run_trials
from pooledcli.model.designs.coins import USUAL_CHECKS, CoinWeighing, guaranteed_tests
from pooledcli.model.operators.bits import from_entries
from pooledcli.model.problem import Problem

_SIMULATED_ITEMS = 3_000  # With more, confirming the form that needs a prior takes minutes.
_WORTH = 0.92  # Of the guaranteed tests. A smaller saving is not worth the risk, or the trials.
_STEP = 1.05


def coin_offers(
    plan: Plan, caps: tuple[int | None, int | None], trials: int, seed: int, tick: Tick
) -> list[CoinOffer]:
    """The guaranteed form, and one with fewer tests if `trials` confirm it. None breaks a cap."""
    p, design = plan.items, CoinWeighing(checks=USUAL_CHECKS)

    def offer(n: int, *, guaranteed: bool) -> CoinOffer | None:
        if n * p > MAX_ENTRIES:
            return None if any(caps) else CoinOffer(n, guaranteed, None, None, None)
        pools = from_entries(draw_sheet(design, n, p, seed))
        largest, most = int(pools.pool_sizes.max()), int(pools.pools_per_item.max())
        if largest > (caps[0] or p) or most > (caps[1] or n):
            return None
        problem = Problem(replace(plan.model, design=design), p, n)
        if not guaranteed:
            point = run_trials(problem, plan.goal, trials, seed, tick, pools)
            if not point.assessment.met or not point.passed:
                return None
        command = f"pooled design --items {p} --tests {n} --kind {design.kind} --seed {seed}"
        return CoinOffer(n, guaranteed, int(pools.pool_sizes.sum()), largest, command)

    n, fewer = design.own_tests(p, plan.model.prior.pi), None
    if trials >= plan.goal.fewest_trials and p <= _SIMULATED_ITEMS:
        while n < min(_WORTH * guaranteed_tests(p), plan.tests) and not (
            fewer := offer(n, guaranteed=False)
        ):
            n = ceil(n * _STEP)
    sure = design.own_tests(p, None)
    return [one for one in (fewer, sure < p and offer(sure, guaranteed=True)) if one]
