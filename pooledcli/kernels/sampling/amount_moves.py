"""A tempered sampler of the items' amounts. A hotter chain takes the noise for larger."""

import math
from typing import NamedTuple

import numpy as np

from pooledcli.common.arrays import Floats, Ints, Words
from pooledcli.kernels import chance
from pooledcli.kernels.jit import inner, kernel
from pooledcli.kernels.sampling import amount_model as model
from pooledcli.kernels.sampling import tempering
from pooledcli.kernels.sampling.amount_model import Record
from pooledcli.kernels.sampling.tempering import Graph

_BLIND = 0.3  # The share of new amounts that are proposed without a look at the item's pools.
_TRIES = 3  # Of new parameters, in a sweep.
_NEIGHBOURS = 6  # Tried in a sweep, for each positive item.
_MIXING = list(model.PARAMETERS.names or ()).index("mixing")


class Room(NamedTuple):
    """Each parameter's prior is flat between its `bounds` (2, parameters), which differ if it is
    `free`. `visits` is the chance that a sweep tries each item."""

    bounds: Floats
    free: Ints
    visits: Floats


class Chains(NamedTuple):
    """A row for each chain. `vectors` is `thetas` as plain numbers, in the same memory."""

    amounts: Floats
    thetas: Record
    vectors: Floats
    order: Ints
    gains: Floats


class Work(NamedTuple):
    """What one chain at a time works on. `fixed` has one record, and `saved` is (2, n, 2)."""

    graph: Graph
    pools: Record
    fixed: Record
    saved: Floats
    found: Ints
    state: Words


class Draws(NamedTuple):
    """Of the cold chain: a row for each sweep, and for each pool a sum over the sweeps."""

    amounts: Floats
    parameters: Floats
    outliers: Floats
    fitted: Floats


@inner
def _change(work: Work, item: int, by: float, slot: int) -> float:
    """Add to the load of the item's pools, and give the change in log-likelihood."""
    first, total, ratio = work.graph.item_starts[item], 0.0, 1.0
    for k in range(tempering.weight(work.graph, item)):
        pool = work.pools[work.graph.item_pools[first + k]]
        work.saved[slot, k, 0], work.saved[slot, k, 1] = pool.load, pool.likelihood
        load = pool.load + by if pool.load + by > 1e-9 * abs(by) else 0.0
        new = model.likelihood(pool, work.fixed[0], load)
        ratio *= new / pool.likelihood
        pool.load, pool.likelihood = load, new
        if not 1e-200 < ratio < 1e200:
            total, ratio = total + math.log(ratio), 1.0
    return total + math.log(ratio)


@inner
def _undo(work: Work, item: int, slot: int) -> None:
    """The `_change` that used this slot."""
    for k in range(tempering.weight(work.graph, item)):
        pool = work.pools[work.graph.item_pools[work.graph.item_starts[item] + k]]
        pool.load, pool.likelihood = work.saved[slot, k, 0], work.saved[slot, k, 1]


@inner
def _gap(work: Work, item: int, k: int) -> tuple[float, float]:
    """The load that the reading of the item's k-th pool leaves open, and how surely, as a log."""
    pool = work.pools[work.graph.item_pools[work.graph.item_starts[item] + k]]
    gap = pool.needed - pool.load
    if gap <= 0:
        return 0.0, 0.0
    return gap, min(1.2 * math.sqrt(work.fixed[0].variance) * pool.needed / gap, 1.5)


@inner
def _propose(work: Work, item: int) -> float:
    """A log amount for an item that has none: one that fills a pool's gap, or any."""
    fixed, state, weight = work.fixed[0], work.state, tempering.weight(work.graph, item)
    if weight and chance.uniform(state) > _BLIND:
        gap, width = _gap(work, item, chance.below(state, weight))
        if gap:
            return math.log(gap) + width * chance.normal(state)
    return fixed.floor + chance.uniform(state) * (fixed.top - fixed.floor)


@inner
def _worth(work: Work, item: int, level: float) -> float:
    """The log of a log amount's prior density over that with which `_propose` gives it."""
    fixed, weight = work.fixed[0], tempering.weight(work.graph, item)
    blind = 1 / (fixed.top - fixed.floor)
    density = _BLIND * blind if weight else blind
    for k in range(weight):
        gap, width = _gap(work, item, k)
        own = blind
        if gap:
            own = 0.39894228 / width * math.exp(-0.5 * ((level - math.log(gap)) / width) ** 2)
        density += (1 - _BLIND) / weight * own
    return math.log(model.amount_density(fixed, level) / density + 1e-300)


@inner
def _replace(work: Work, amounts: Floats, old: int, new: int, gain: float) -> bool:
    """Try to take item `old`'s amount away and give item `new` one. Either may be -1, for none."""
    amount = 0.0
    if old >= 0:
        gain += _change(work, old, -amounts[old], 0)
        gain -= _worth(work, old, math.log(amounts[old]))
    if new >= 0:
        level = _propose(work, new)
        amount = math.exp(level)
        gain += _worth(work, new, level) + _change(work, new, amount, 1)
    accepted = math.log(chance.uniform(work.state)) < gain
    for slot, item, value in ((1, new, amount), (0, old, 0.0)):
        if item >= 0 and accepted:
            amounts[item] = value
        elif item >= 0:
            _undo(work, item, slot)
    return accepted


@inner
def _rescale(work: Work, amounts: Floats, item: int, partner: int) -> None:
    """Try to change an amount a little. A `partner`, unless it is -1, makes up the difference."""
    fixed, state = work.fixed[0], work.state
    step = math.sqrt(fixed.variance) * math.exp(3 * chance.uniform(state) - 1)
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
    gain, slots = math.log(ratio), 1 + (partner >= 0)
    for slot in range(slots):
        gain += _change(work, partner if slot else item, -by if slot else by, slot)
    accepted = math.log(chance.uniform(state)) < gain
    for slot in range(slots - 1, -1, -1):
        if accepted:
            amounts[partner if slot else item] += -by if slot else by
        else:
            _undo(work, partner if slot else item, slot)


@inner
def _sweep(work: Work, amounts: Floats, visits: Floats) -> None:
    """Births and deaths, item by item. Then positive items are rescaled, or replaced."""
    graph, found, state, count = work.graph, work.found, work.state, 0
    for j in range(len(amounts)):
        count += amounts[j] > 0
    for j in range(len(amounts)):
        if chance.uniform(state) < visits[j]:
            dies = amounts[j] > 0
            prior = graph.odds[j] + graph.shares[count - dies]
            old, new, gain = (j, -1, -prior) if dies else (-1, j, prior)
            if _replace(work, amounts, old, new, gain):
                count += -1 if dies else 1
    count = 0
    for j in range(len(amounts)):
        if amounts[j] > 0:
            found[count], count = j, count + 1
    for attempt in range(_NEIGHBOURS * count):
        k = chance.below(state, count)
        j, other, weight = found[k], found[k], tempering.weight(graph, found[k])
        if weight and attempt >= count:
            other = tempering.neighbour(graph, j, state)
        if amounts[other] > 0:
            _rescale(work, amounts, j, -1 if other == j else other)
        elif chance.uniform(state) < visits[other]:
            ratio = weight * visits[j] / (tempering.weight(graph, other) * visits[other])
            if _replace(
                work, amounts, j, other, math.log(ratio) + graph.odds[other] - graph.odds[j]
            ):
                found[k] = other


@inner
def _log_prior_of_amounts(fixed: Record, amounts: Floats) -> float:
    total = 0.0
    for j in range(len(amounts)):
        if amounts[j] > 0:
            density = model.amount_density(fixed, math.log(amounts[j]))
            total += math.log(density) if density else -np.inf
    return total


@inner
def _load(work: Work, amounts: Floats) -> None:
    for k in range(len(work.pools)):
        work.pools[k].load = 0.0
    for j in range(len(amounts)):
        if amounts[j] > 0:
            for edge in range(work.graph.item_starts[j], work.graph.item_starts[j + 1]):
                work.pools[work.graph.item_pools[edge]].load += amounts[j]


@inner
def _learn(work: Work, room: Room, chains: Chains, c: int, heat: float) -> float:
    """Random steps of a few parameters. It ends as if `settle` were called for the result."""
    state, vector, fixed = work.state, chains.vectors[c], work.fixed[0]
    current, fit, which, before, settled = -np.inf, 0.0, 0, 0.0, False
    for attempt in range(_TRIES + 2):
        trying = 0 < attempt <= _TRIES  # The first and the last only settle what stands.
        if trying:
            which = room.free[chance.below(state, len(room.free))]
            before, low, high = vector[which], room.bounds[0, which], room.bounds[1, which]
            step = (high - low) * math.exp(-4 * chance.uniform(state) - 0.7) * chance.normal(state)
            value = float(chance.below(state, 3)) if which == _MIXING else before + step
            if not low <= value <= high:
                continue
            vector[which] = value
        elif settled:
            break
        fit = model.settle(work.pools, fixed, chains.thetas[c], heat)
        new = fit + _log_prior_of_amounts(fixed, chains.amounts[c])
        settled = not trying or math.log(chance.uniform(state)) < new - current
        if settled:
            current = new
        else:
            vector[which] = before
    return fit


@inner
def _record(work: Work, chains: Chains, draws: Draws, sweep: int) -> None:
    for k in range(len(work.pools)):
        pool = work.pools[k]
        draws.outliers[k] += model.chance_of_outlier(pool, work.fixed[0])
        draws.fitted[k] += model.expected(pool, work.fixed[0], pool.load)
    cold = chains.order[0]
    for j in range(chains.amounts.shape[1]):
        draws.amounts[sweep, j] = chains.amounts[cold, j]
    for k in range(chains.vectors.shape[1]):
        draws.parameters[sweep, k] = chains.vectors[cold, k]


@inner
def _step(work: Work, room: Room, chains: Chains, heats: Floats, t: int) -> float:
    """One sweep of the chain at the t-th heat. It gives what `settle` would."""
    c = chains.order[t]
    _load(work, chains.amounts[c])
    fit = _learn(work, room, chains, c, heats[t]) - model.log_likelihood(work.pools)
    _sweep(work, chains.amounts[c], room.visits)
    return fit + model.log_likelihood(work.pools)


@inner
def _fit_at(work: Work, theta: Record, heat: float) -> float:
    return model.settle(work.pools, work.fixed[0], theta, heat)


@kernel
def advance(work: Work, room: Room, chains: Chains, heats: Floats, draws: Draws) -> None:
    """One sweep of each chain for each row of the draws."""
    for sweep in range(len(draws.amounts)):
        for t in range(len(heats)):
            fit = _step(work, room, chains, heats, t)
            if t == 0:
                _record(work, chains, draws, sweep)
            other = tempering.partner(t, sweep, len(heats))
            if other != t:
                chains.gains[t] = _fit_at(work, chains.thetas[chains.order[t]], heats[other]) - fit
        tempering.exchange(chains.order, chains.gains, sweep, work.state)
