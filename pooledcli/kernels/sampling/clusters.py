"""The prior of which items are positive, where some may be linked.

Positives come in clusters: a run of neighbours, or the positives of one group. An item that is not
linked is a cluster of its own. docs/methods.md gives the weight of a cluster.
"""

import math
from typing import NamedTuple

from pooledcli.common.arrays import Floats, Ints, Words
from pooledcli.kernels import chance
from pooledcli.kernels.jit import inner

UNLINKED, IN_RUNS, IN_GROUPS = range(3)


class Prior(NamedTuple):
    """The log-odds of item j starting a cluster, beside c others, are `odds[j] + shares[c]`.

    `beside` (p, 2) has each item's two neighbours, or -1. In groups it has the item's group and the
    next member, in a ring. `strengths` are the values that the links' strength may have, and
    `gain` is added to the log-odds of each further item of a run.
    """

    odds: Floats
    shares: Floats
    kind: int
    beside: Ints
    sizes: Ints
    strengths: Floats
    gain: float


class State(NamedTuple):
    """What is `on`, the positives `held` by each group, and the number (1,) of `clusters`.

    `logs` (2,) are those of the strength, and of one less it.
    """

    on: Ints
    held: Ints
    clusters: Ints
    logs: Floats


@inner
def _mates(prior: Prior, state: State, item: int) -> int:
    """The positives that are linked to an item which is off."""
    if prior.kind == UNLINKED:
        return 0
    left, right = prior.beside[item, 0], prior.beside[item, 1]
    if prior.kind == IN_GROUPS:
        return state.held[left]
    return (left >= 0 and state.on[left] > 0) + (right >= 0 and state.on[right] > 0)


@inner
def log_odds(prior: Prior, state: State, item: int) -> float:
    """That an item which is off is positive, given all others."""
    if prior.kind == UNLINKED:
        return prior.odds[item] + prior.shares[state.clusters[0]]
    mates, joins, stops = _mates(prior, state, item), state.logs[0], state.logs[1]
    if prior.kind == IN_GROUPS and mates:
        return joins - stops + math.log((mates + 1) / mates)
    others = prior.sizes[prior.beside[item, 0]] - 1 if prior.kind == IN_GROUPS else 1
    starts = prior.odds[item] + prior.shares[state.clusters[0] - (mates == 2)] + others * stops
    return (1 - mates) * starts + mates * (joins + prior.gain)


@inner
def switch(prior: Prior, state: State, item: int, on: bool) -> None:
    """Turn on an item that is off, or the reverse."""
    step, grouped = 1 if on else -1, prior.kind == IN_GROUPS
    if grouped and not on:
        state.held[prior.beside[item, 0]] -= 1
    mates = _mates(prior, state, item)
    state.clusters[0] += step * (1 - (min(mates, 1) if grouped else mates))
    state.on[item] = on
    if grouped and on:
        state.held[prior.beside[item, 0]] += 1


@inner
def begin(prior: Prior, state: State, values: Floats | Ints, words: Words) -> None:
    """Take up a chain whose positives have `values` other than 0, and draw the links' strength."""
    for j in range(len(values)):
        state.on[j] = 0
    for group in range(len(state.held)):
        state.held[group] = 0
    state.clusters[0] = positives = stops = 0
    for j in range(len(values)):
        if values[j]:
            switch(prior, state, j, True)
            positives += 1
    if prior.kind == UNLINKED:
        return
    for group in range(len(state.held)):
        stops += prior.sizes[group] - state.held[group] if state.held[group] else 0
    joins, best = positives - state.clusters[0], -math.inf
    stops = stops if prior.kind == IN_GROUPS else state.clusters[0]
    for k in range(len(prior.strengths)):  # The largest under Gumbel's noise is a fair draw.
        yes, no = math.log(prior.strengths[k]), math.log(1 - prior.strengths[k])
        merit = joins * yes + stops * no - math.log(-math.log(chance.uniform(words)))
        if merit > best:
            best, state.logs[0], state.logs[1] = merit, yes, no


@inner
def shifted(prior: Prior, state: State, item: int, words: Words) -> int:
    """A linked item that could take a positive one's place, or else the item itself.

    At the end of a run it is the one past the other end, so that the whole run shifts. The move
    back is as likely.
    """
    other = item
    if prior.kind == IN_GROUPS:
        for _ in range(chance.below(words, prior.sizes[prior.beside[item, 0]])):
            other = prior.beside[other, 1]
        return other
    way = chance.below(words, 2)
    while other >= 0 and state.on[other]:
        other = prior.beside[other, way]
    if other < 0:
        return item
    behind, beyond = prior.beside[item, 1 - way], prior.beside[other, way]
    free = not ((behind >= 0 and state.on[behind] > 0) or (beyond >= 0 and state.on[beyond] > 0))
    return other if free else item
