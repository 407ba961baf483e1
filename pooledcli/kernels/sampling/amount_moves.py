"""A tempered sampler of the items' amounts. A hotter chain takes the noise for larger."""

import math
from typing import Any

import numpy as np

from pooledcli.common.arrays import Floats, Ints, Words
from pooledcli.kernels import chance
from pooledcli.kernels.jit import inner, kernel
from pooledcli.kernels.sampling import amount_model as model
from pooledcli.kernels.sampling.presence import Graph

_BLIND = 0.3  # The share of new amounts that are proposed without a look at the item's pools.
_TRIES = 3  # Of new parameters, in a sweep.
_NEIGHBOURS = 6  # Tried in a sweep, for each positive item.


@inner
def _change(graph: Graph, data: Floats, work: Floats, fixed: Floats, item: int, by: float) -> float:
    """Add to the load of the item's pools, and give the change in log-likelihood."""
    total, ratio = 0.0, 1.0
    for edge in range(graph[0][item], graph[0][item + 1]):
        pool: Any = np.int64(graph[1][edge])  # In 64 bits, or the model would compile twice.
        load = work[pool, model.LOAD] + by
        load = load if load > 1e-9 * abs(by) else 0.0
        new = model.likelihood(data, work, fixed, pool, load)
        ratio *= new / work[pool, model.LIKELIHOOD]
        work[pool, model.LOAD], work[pool, model.LIKELIHOOD] = load, new
        if not 1e-200 < ratio < 1e200:
            total, ratio = total + math.log(ratio), 1.0
    return total + math.log(ratio)


@inner
def _save(graph: Graph, work: Floats, item: int, saved: Floats, restore: bool) -> None:
    """Copy the loads and likelihoods of the item's pools to `saved`, or back."""
    for edge in range(graph[0][item], graph[0][item + 1]):
        pool = graph[1][edge]
        for column in range(2):
            if restore:
                work[pool, column] = saved[edge - graph[0][item], column]
            else:
                saved[edge - graph[0][item], column] = work[pool, column]


@inner
def _gap(work: Floats, fixed: Floats, pool: int) -> tuple[float, float]:
    """The load that would explain what the pool's reading leaves open, and how surely, as a log."""
    gap = work[pool, model.NEEDED] - work[pool, model.LOAD]
    if gap <= 0:
        return 0.0, 0.0
    return gap, min(1.2 * math.sqrt(fixed[model.VARIANCE]) * work[pool, model.NEEDED] / gap, 1.5)


@inner
def _propose(graph: Graph, work: Floats, fixed: Floats, item: int, state: Words) -> float:
    """A log amount for an item that has none: one that fills a pool's gap, or any."""
    first, weight = graph[0][item], graph[0][item + 1] - graph[0][item]
    if weight and chance.uniform(state) > _BLIND:
        gap, width = _gap(work, fixed, graph[1][first + chance.below(state, weight)])
        if gap:
            return math.log(gap) + width * chance.normal(state)
    return fixed[model.FLOOR] + chance.uniform(state) * (fixed[model.TOP] - fixed[model.FLOOR])


@inner
def _worth(graph: Graph, work: Floats, fixed: Floats, item: int, level: float) -> float:
    """The log of a log amount's prior density over that with which `_propose` gives it."""
    first, weight = graph[0][item], graph[0][item + 1] - graph[0][item]
    blind = 1 / (fixed[model.TOP] - fixed[model.FLOOR])
    density = _BLIND * blind if weight else blind
    for edge in range(first, first + weight):
        gap, width = _gap(work, fixed, graph[1][edge])
        own = blind
        if gap:
            own = 0.39894228 / width * math.exp(-0.5 * ((level - math.log(gap)) / width) ** 2)
        density += (1 - _BLIND) / weight * own
    return math.log(model.amount_density(fixed, level) / density + 1e-300)


@inner
def _replace(
    graph: Graph,
    data: Floats,
    work: Floats,
    fixed: Floats,
    amounts: Floats,
    old: int,
    new: int,
    allowance: float,
    saved: Floats,
    state: Words,
) -> bool:
    """Try to take item `old`'s amount away and give item `new` one. Either may be -1, for none."""
    gain, amount = allowance, 0.0
    if old >= 0:
        _save(graph, work, old, saved[0], False)
        gain += _change(graph, data, work, fixed, old, -amounts[old])
        gain -= _worth(graph, work, fixed, old, math.log(amounts[old]))
    if new >= 0:
        level = _propose(graph, work, fixed, new, state)
        amount = math.exp(level)
        _save(graph, work, new, saved[1], False)
        gain += _worth(graph, work, fixed, new, level) + _change(
            graph, data, work, fixed, new, amount
        )
    accepted = math.log(chance.uniform(state)) < gain
    if accepted and old >= 0:
        amounts[old] = 0.0
    if accepted and new >= 0:
        amounts[new] = amount
    if not accepted and new >= 0:
        _save(graph, work, new, saved[1], True)
    if not accepted and old >= 0:
        _save(graph, work, old, saved[0], True)
    return accepted


@inner
def _rescale(
    graph: Graph,
    data: Floats,
    work: Floats,
    fixed: Floats,
    amounts: Floats,
    item: int,
    partner: int,
    saved: Floats,
    state: Words,
) -> None:
    """Try to change an amount a little. A `partner`, unless it is -1, makes up the difference."""
    step = math.sqrt(fixed[model.VARIANCE]) * math.exp(3 * chance.uniform(state) - 1)
    level, step = math.log(amounts[item]), step * chance.normal(state)
    by = amounts[item] * math.expm1(step)
    ratio = model.amount_density(fixed, level + step) / model.amount_density(fixed, level)
    if partner >= 0:
        had, left = amounts[partner], amounts[partner] - by
        if left <= 0:
            return
        ratio *= model.amount_density(fixed, math.log(left)) * had / left
        ratio /= model.amount_density(fixed, math.log(had))
    if not ratio > 0:
        return
    gain = math.log(ratio)
    for k in range(1 + (partner >= 0)):
        _save(graph, work, partner if k else item, saved[k], False)
        gain += _change(graph, data, work, fixed, partner if k else item, -by if k else by)
    if math.log(chance.uniform(state)) < gain:
        amounts[item] += by
        if partner >= 0:
            amounts[partner] -= by
        return
    for k in range(int(partner >= 0), -1, -1):
        _save(graph, work, partner if k else item, saved[k], True)


@inner
def _sweep(
    graph: Graph,
    data: Floats,
    work: Floats,
    fixed: Floats,
    amounts: Floats,
    odds: Floats,
    shares: Floats,
    visits: Floats,
    found: Ints,
    saved: Floats,
    state: Words,
) -> None:
    """Births and deaths, item by item. Then positive items are rescaled, or replaced."""
    item_starts, item_pools, pool_starts, pool_items = graph
    p, count = len(amounts), 0
    for j in range(p):
        count += amounts[j] > 0
    for j in range(p):
        if chance.uniform(state) < visits[j]:
            dies = amounts[j] > 0
            prior = odds[j] + shares[count - dies]
            old, new, allowance = (j, -1, -prior) if dies else (-1, j, prior)
            if _replace(graph, data, work, fixed, amounts, old, new, allowance, saved, state):
                count += -1 if dies else 1
    count = 0
    for j in range(p):
        if amounts[j] > 0:
            found[count], count = j, count + 1
    for attempt in range(_NEIGHBOURS * count):
        k = chance.below(state, count)
        j = other = found[k]
        weight = item_starts[j + 1] - item_starts[j]
        if weight and attempt >= count:
            pool = item_pools[item_starts[j] + chance.below(state, weight)]
            size = pool_starts[pool + 1] - pool_starts[pool]
            other = pool_items[pool_starts[pool] + chance.below(state, size)]
        if amounts[other] > 0:
            _rescale(
                graph, data, work, fixed, amounts, j, -1 if other == j else other, saved, state
            )
        elif chance.uniform(state) < visits[other]:
            ratio = (
                weight * visits[j] / ((item_starts[other + 1] - item_starts[other]) * visits[other])
            )
            allowance = math.log(ratio) + odds[other] - odds[j]
            if _replace(graph, data, work, fixed, amounts, j, other, allowance, saved, state):
                found[k] = other


@inner
def _log_likelihood(work: Floats) -> float:
    total, product = 0.0, 1.0
    for pool in range(len(work)):
        product *= work[pool, model.LIKELIHOOD]
        if not 1e-200 < product < 1e200:
            total, product = total + math.log(product), 1.0
    return total + math.log(product)


@inner
def _log_prior_of_amounts(fixed: Floats, amounts: Floats) -> float:
    total = 0.0
    for j in range(len(amounts)):
        if amounts[j] > 0:
            density = model.amount_density(fixed, math.log(amounts[j]))
            total += math.log(density) if density else -np.inf
    return total


@inner
def _load(graph: Graph, work: Floats, amounts: Floats) -> None:
    for pool in range(len(work)):
        work[pool, model.LOAD] = 0.0
    for j in range(len(amounts)):
        if amounts[j] > 0:
            for edge in range(graph[0][j], graph[0][j + 1]):
                work[graph[1][edge], model.LOAD] += amounts[j]


@inner
def _learn(
    data: Floats,
    work: Floats,
    fixed: Floats,
    theta: Floats,
    heat: float,
    amounts: Floats,
    bounds: Floats,
    free: Ints,
    state: Words,
) -> float:
    """Random steps of a few parameters. It ends as if `settle` were called for the result."""
    current, fit, which, before, settled = -np.inf, 0.0, 0, 0.0, False
    for attempt in range(_TRIES + 2):
        trying = 0 < attempt <= _TRIES  # The first and the last only settle what stands.
        if trying:
            which = free[chance.below(state, len(free))]
            before, low, high = theta[which], bounds[0, which], bounds[1, which]
            step = (high - low) * math.exp(-4 * chance.uniform(state) - 0.7) * chance.normal(state)
            value = float(chance.below(state, 3)) if which == model.MIXING else before + step
            if not low <= value <= high:
                continue
            theta[which] = value
        elif settled:
            break
        fit = model.settle(data, work, fixed, theta, heat)
        new = fit + _log_prior_of_amounts(fixed, amounts)
        settled = not trying or math.log(chance.uniform(state)) < new - current
        if settled:
            current = new
        else:
            theta[which] = before
    return fit


def make_scratch(n: int, p: int, levels: int) -> tuple[Floats, Floats, Ints, Floats]:
    """The working arrays of `advance`. Making them there would make it slower to compile."""
    return np.zeros((n, 6)), np.empty((2, n, 2)), np.empty(p, np.int64), np.zeros(levels)


@kernel
def advance(
    graph: Graph,
    data: Floats,
    fixed: Floats,
    bounds: Floats,
    free: Ints,
    odds: Floats,
    shares: Floats,
    visits: Floats,
    heats: Floats,
    amounts: Floats,
    thetas: Floats,
    order: Ints,
    state: Words,
    scratch: tuple[Floats, Floats, Ints, Floats],
    pools: Floats,
    draws: Floats,
    parameters: Floats,
) -> None:
    """One sweep of each chain for each row of `draws` and `parameters`, which get the coldest's.

    Chain `order[t]` has `heats[t]`. The coldest adds to `pools` (n, 2) the chance that each pool
    failed or was false, and the reading that it should have given.
    """
    levels, (work, saved, found, gains) = len(heats), scratch
    for sweep in range(len(draws)):
        for t in range(levels):
            own, theta = amounts[order[t]], thetas[order[t]]
            _load(graph, work, own)
            fit = _learn(data, work, fixed, theta, heats[t], own, bounds, free, state)
            fit -= _log_likelihood(work)
            _sweep(graph, data, work, fixed, own, odds, shares, visits, found, saved, state)
            fit += _log_likelihood(work)
            if t == 0:
                _record(data, work, fixed, pools)
                for j in range(len(own)):
                    draws[sweep, j] = own[j]
                for k in range(len(theta)):
                    parameters[sweep, k] = theta[k]
            partner = t + 1 if (t + sweep) & 1 == 0 else t - 1
            gains[t] = 0.0
            if 0 <= partner < levels:
                gains[t] = _gain_of_heat(data, work, fixed, theta, heats[partner], fit)
        _exchange(order, gains, sweep & 1, state)


@inner
def _gain_of_heat(
    data: Floats, work: Floats, fixed: Floats, theta: Floats, heat: float, fit: float
) -> float:
    return model.settle(data, work, fixed, theta, heat) - fit


@inner
def _exchange(order: Ints, gains: Floats, first: int, state: Words) -> None:
    """Neighbouring chains try to trade their heats."""
    for t in range(first, len(order) - 1, 2):
        if math.log(chance.uniform(state)) < gains[t] + gains[t + 1]:
            order[t], order[t + 1] = order[t + 1], order[t]


@inner
def _record(data: Floats, work: Floats, fixed: Floats, pools: Floats) -> None:
    for pool in range(len(data)):
        signal = work[pool, model.LOAD] * work[pool, model.GAIN]
        pools[pool, 0] += model.chance_of_outlier(data, work, fixed, pool)
        pools[pool, 1] += signal / (1 + signal * fixed[model.SATURATION]) + work[pool, model.BASE]
