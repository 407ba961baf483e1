"""A tempered sampler of which items are positive, for read-outs that depend on how many are.

`graph` is (item_starts, item_pools, pool_starts, pool_items). `tables` (variants, entries) is laid
out as in `beliefs`, with one row for each variant of the read-out's parameters.
"""

import math

import numpy as np

from pooledcli.common.arrays import Floats, Ints, Words
from pooledcli.kernels import chance
from pooledcli.kernels.jit import inner, kernel

Graph = tuple[Ints, Ints, Ints, Ints]
_SWAPS = 4  # Tried in a sweep, for each positive item.


@inner
def _shift(graph: Graph, table: Floats, at: Ints, item: int, step: int) -> float:
    """Add the item to its pools or take it out, and give the change in log-likelihood."""
    change = 0.0
    for edge in range(graph[0][item], graph[0][item + 1]):
        pool = graph[1][edge]
        change += table[at[pool] + step] - table[at[pool]]
        at[pool] += step
    return change


@inner
def _gibbs(
    graph: Graph,
    table: Floats,
    at: Ints,
    positive: Ints,
    odds: Floats,
    shares: Floats,
    beta: float,
    state: Words,
    chances: Floats,
) -> None:
    """Redraw each item, and add its conditional probability to `chances`."""
    count = 0
    for j in range(len(positive)):
        count += positive[j]
    for j in range(len(positive)):
        was, gain = positive[j], 0.0
        for edge in range(graph[0][j], graph[0][j + 1]):
            without = at[graph[1][edge]] - was
            gain += table[without + 1] - table[without]
        logit = beta * gain + odds[j] + shares[count - was]
        probability = 0.0 if logit < -16 else 1 / (1 + math.exp(-logit))
        chances[j] += probability
        now = 1 if probability > 0 and chance.uniform(state) < probability else 0
        if now != was:
            _shift(graph, table, at, j, now - was)
            positive[j], count = now, count + now - was


@inner
def _swap(
    graph: Graph,
    table: Floats,
    at: Ints,
    positive: Ints,
    odds: Floats,
    beta: float,
    state: Words,
    found: Ints,
) -> None:
    """Try to pass an item's positiveness to another in one of its pools."""
    item_starts, item_pools, pool_starts, pool_items = graph
    count = 0
    for j in range(len(positive)):
        found[count] = j
        count += positive[j]
        if count == len(positive):
            return
    for _ in range(_SWAPS * count):
        k = chance.below(state, count)
        j = found[k]
        weight = item_starts[j + 1] - item_starts[j]
        if weight == 0:
            continue
        pool = item_pools[item_starts[j] + chance.below(state, weight)]
        size = pool_starts[pool + 1] - pool_starts[pool]
        other = pool_items[pool_starts[pool] + chance.below(state, size)]
        if positive[other]:
            continue
        gain = _shift(graph, table, at, j, -1) + _shift(graph, table, at, other, 1)
        ratio = weight / (item_starts[other + 1] - item_starts[other])
        if math.log(chance.uniform(state) / ratio) < beta * gain + odds[other] - odds[j]:
            positive[j], positive[other], found[k] = 0, 1, other
        else:
            _shift(graph, table, at, other, -1)
            _shift(graph, table, at, j, 1)


@inner
def _fit(table: Floats, at: Ints) -> float:
    total = 0.0
    for pool in range(len(at)):
        total += table[at[pool]]
    return total


@kernel
def advance(
    graph: Graph,
    tables: Floats,
    variant_priors: Floats,
    odds: Floats,
    shares: Floats,
    betas: Floats,
    positive: Ints,
    at: Ints,
    variant: Ints,
    order: Ints,
    state: Words,
    chances: Floats,
    held: Floats,
    visited: Floats,
    draws: Ints,
) -> None:
    """One sweep of each tempered chain for each row of `draws`, which gets the coldest's state.

    Chain `order[t]` is at `betas[t]`. `at` (chains, n) has each pool's place in the tables.
    The prior log-odds of item j, with k other positives, are `odds[j] + shares[k]`. The coldest
    chain adds to the items' `chances`, to the pools' counts `held`, and to the variants `visited`.
    """
    fits, unused = np.empty(len(betas)), np.zeros(len(chances))
    found = np.empty(len(chances), np.int64)
    for sweep in range(len(draws)):
        for t in range(len(betas)):
            c, beta = order[t], betas[t]
            table = tables[variant[c]]
            _gibbs(
                graph,
                table,
                at[c],
                positive[c],
                odds,
                shares,
                beta,
                state,
                unused if t else chances,
            )
            _swap(graph, table, at[c], positive[c], odds, beta, state, found)
            fits[c] = _fit(table, at[c])
            for _ in range(3):
                other = chance.below(state, len(tables))
                fit = _fit(tables[other], at[c])
                gain = beta * (fit - fits[c]) + variant_priors[other] - variant_priors[variant[c]]
                if math.log(chance.uniform(state)) < gain:
                    variant[c], fits[c] = other, fit
        for t in range(sweep & 1, len(betas) - 1, 2):
            gain = (betas[t] - betas[t + 1]) * (fits[order[t + 1]] - fits[order[t]])
            if math.log(chance.uniform(state)) < gain:
                order[t], order[t + 1] = order[t + 1], order[t]
        cold = order[0]
        visited[variant[cold]] += 1
        for pool in range(at.shape[1]):
            held[at[cold, pool]] += 1
        for j in range(len(chances)):
            draws[sweep, j] = positive[cold, j]
