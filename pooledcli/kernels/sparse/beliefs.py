"""Belief propagation between pools and their items.

A pool's table has the log-likelihood of its reading for each number of members, from 0 to its
size, that are in the counted category. Tables lie end to end, pool i's from `starts[i] + i`.
"""

import math

import numpy as np

from pooledcli.common.arrays import Floats, Ints
from pooledcli.kernels.jit import kernel

_FLOOR = -30.0  # No message is stronger than this many nats, so that contradictions stay finite.
_GAUSSIAN_FROM = 4.0  # The variance of a pool's count from which it is taken as Gaussian.
_REACH = 12  # Below that variance, a large pool's count is followed this far from its likeliest.
_SMALL = 32


@kernel
def _gaussian_messages(
    chances: Floats, table: Floats, mean: float, var: float, out: Floats
) -> None:
    top = -np.inf
    for k in range(len(table)):
        top = max(top, table[k] - (k - mean) ** 2 / (2 * var))
    total = first = second = 0.0
    for k in range(len(table)):
        level = table[k] - (k - mean) ** 2 / (2 * var) - top
        if level > _FLOOR:
            weight = math.exp(level)
            total += weight
            first += weight * (k - mean)
            second += weight * (k - mean) ** 2
    shift = first / total
    curvature = (1 - (second / total - shift**2) / var) / var
    for m in range(len(chances)):
        out[m] = shift / var + curvature * (chances[m] - 0.5)


@kernel
def _exact_messages(chances: Floats, table: Floats, out: Floats) -> None:
    """A forward and a backward pass over the members, on the count's distance from its mode."""
    size, mode = len(chances), 0
    for m in range(size):
        mode += chances[m] > 0.5
    reach = size if size <= _SMALL else _REACH
    low, high = max(mode - reach, 0), min(mode + reach, size)
    width, top = high - low + 1, table[low : high + 1].max()
    # Row m: the likelihood from each count, with members m and on yet to be drawn.
    later = np.empty((size + 1, width + 2))
    for k in range(width):
        later[size, k + 1] = math.exp(max(table[low + k] - top, _FLOOR))
    for m in range(size - 1, -1, -1):
        later[m + 1, 0], later[m + 1, width + 1] = later[m + 1, 1], later[m + 1, width]
        flip, step = (1 - chances[m], -1) if chances[m] > 0.5 else (chances[m], 1)
        for k in range(1, width + 1):
            later[m, k] = (1 - flip) * later[m + 1, k] + flip * later[m + 1, k + step]
    before, after = np.zeros(width + 2), np.zeros(width + 2)
    before[mode - low + 1] = 1.0
    for m in range(size):
        flip, step = (1 - chances[m], -1) if chances[m] > 0.5 else (chances[m], 1)
        stays = flips = 0.0
        for k in range(1, width + 1):
            stays += before[k] * later[m + 1, k]
            flips += before[k] * later[m + 1, k + step]
            after[k] = (1 - flip) * before[k] + flip * before[k - step]
        edge = width if step > 0 else 1
        after[edge] += flip * before[edge]
        out[m] = step * math.log(flips / stays)
        before, after = after, before


@kernel
def sweep(
    starts: Ints, items: Ints, tables: Floats, messages: Floats, logits: Floats, damping: float
) -> None:
    """Update each pool's `messages` (columns, edges) in turn, and the items' `logits` (p, L).

    `tables` has a row for each column of readings. They count the last categories.
    """
    columns, L = len(tables), logits.shape[1]
    first, largest = L - columns, np.max(starts[1:] - starts[:-1])
    chances, new, cavity = np.empty((columns, largest)), np.empty(largest), np.empty(L)
    for i in range(len(starts) - 1):
        start, size = starts[i], starts[i + 1] - starts[i]
        for m in range(size):
            j = items[start + m]
            if columns == 1:
                odds = logits[j, 1] - messages[0, start + m] - logits[j, 0]
                chances[0, m] = 1 / (1 + math.exp(min(-odds, 200.0)))
                continue
            top = -np.inf
            for c in range(L):
                cavity[c] = logits[j, c] - messages[c, start + m]
                top = max(top, cavity[c])
            total = 0.0
            for c in range(L):
                cavity[c] = math.exp(max(cavity[c] - top, -200.0))
                total += cavity[c]
            for c in range(L):
                chances[c, m] = cavity[c] / total
        for c in range(columns):
            own, table = chances[c, :size], tables[c, start + i : start + i + size + 1]
            mean = var = 0.0
            for m in range(size):
                mean += own[m]
                var += own[m] * (1 - own[m])
            if var >= _GAUSSIAN_FROM and size > _SMALL:
                _gaussian_messages(own, table, mean, var, new)
            else:
                _exact_messages(own, table, new)
            # Two categories that a pool's members might swap are told apart by both their columns.
            share = 0.5 if columns > 1 and size > 1 else 1.0
            for m in range(size):
                change = (1 - damping) * (share * new[m] - messages[c, start + m])
                messages[c, start + m] += change
                logits[items[start + m], first + c] += change
