"""From what a user asks to the planner that suits it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from pooledcli.common.errors import InputError
from pooledcli.lab.plan.capped import plan_capped
from pooledcli.lab.plan.coins import coin_offers
from pooledcli.lab.plan.dense import plan_dense
from pooledcli.lab.plan.goals import make_goal
from pooledcli.lab.plan.result import Plan
from pooledcli.lab.plan.trials import Tick
from pooledcli.model.settings import make_model, make_readout


@dataclass(frozen=True, kw_only=True)
class Wish:
    """Each field is the flag of `pooled plan` of the same name."""

    items: int
    pi: Sequence[float] | float | str | None
    readout: Mapping[str, object] = field(default_factory=dict)
    noise_sd: float = 0.0
    success: float | None = None
    error_rate: float | None = None
    fpr: float | None = None
    fnr: float | None = None
    max_pool_size: int | None = None
    max_pools_per_item: int | None = None
    alpha: float = 0.5
    iid: bool = False
    trials: int | None = None
    seed: int = 0


def make_plan(wish: Wish, tick: Tick = lambda *_: None) -> Plan:
    p, caps = wish.items, (wish.max_pool_size, wish.max_pools_per_item)
    model = make_model(pi=wish.pi, sigma=wish.noise_sd / p**0.5, alpha=wish.alpha)
    goal = make_goal(wish.success, wish.error_rate, wish.fpr, wish.fnr, prior=model.prior)
    readout = make_readout(wish.readout or "count", wish.noise_sd, p)
    if objection := readout.objection(model.prior):
        raise InputError(objection)
    if not readout.counts:
        model = replace(model, readout=readout)
    if readout.counts and not any(caps):
        plan = plan_dense(model, p, goal, wish.trials, wish.seed, tick, coupling=not wish.iid)
    else:
        plan = plan_capped(model, p, goal, wish.trials, wish.seed, tick, *caps)
    if not readout.counts or wish.noise_sd or not plan.tests:
        return plan
    trials = (wish.trials or goal.usual_trials) if plan.chosen and not wish.iid else 0
    return replace(plan, coins=coin_offers(plan, caps, trials, wish.seed, tick))
