"""The probability of pools' readings, given the unknown amounts in their items.

docs/readouts.md states the model. Amounts are in what a pool of the usual size would read. A
reading of 0 is "not detected". The state lies in NumPy records, whose fields Numba reads by name.
"""

import math
from typing import Any

import numpy as np

from pooledcli.kernels.jit import inner

Record = Any


def _record(names: str) -> np.dtype:
    return np.dtype([(name, float) for name in names.split()], align=True)


# What a chain learns. All are logarithms, but for the two rates, which are log-odds, and `mixing`.
PARAMETERS = _record("noise background background_noise ceiling level spread failed false mixing")
# How a pool's size acts: it dilutes; it does not; it does not, and each item adds background.
DILUTES, ADDS, ADDS_BACKGROUND = range(3)
# A pool. The first three fields are data. `needed` is the load that would explain its reading.
POOL = _record("reading log_reading volume load likelihood gain blank if_empty needed")
# The first four fields are given: the weakest reading, the density of a false one, the unit of a
# counted one, and the largest amount. `settle` derives the others from a chain's parameters.
SETTLED = _record(
    "log_limit stray shot top "
    "variance base_variance saturation failed false floor centre width bell"
)

WIDE_SHARE = 0.15  # Of the amounts, that follow no bell but may lie anywhere.
_NOTHING = 1e-25  # Of the largest reading. It is above what stands for no background.
_RATE_PRIOR = 80.0  # Failed and false pools each have the prior Beta(1, this).


@inner
def expected(pool: Record, fixed: Record, load: float) -> float:
    signal = load * pool.gain
    return signal / (1 + signal * fixed.saturation) + pool.blank


@inner
def _likelihood_if_sound(pool: Record, fixed: Record, load: float) -> float:
    """If the pool neither failed nor was false. The noise is Student's, of 6 degrees of freedom."""
    mean, detected = expected(pool, fixed, load), pool.reading > 0
    if mean <= _NOTHING:
        return 0.0 if detected else 1.0
    variance = fixed.variance + fixed.base_variance * (pool.blank / mean) ** 2
    variance += fixed.shot / (mean + fixed.shot)  # Poisson's, where the readings are counted.
    gap = (pool.log_reading if detected else fixed.log_limit) - math.log(mean)
    spread = 6 * variance + gap * gap
    if detected:
        return 202.5 * variance**3 / (spread**3 * math.sqrt(spread))
    square = gap * gap
    series = 2 * square * square + 30 * square * variance + 135 * variance * variance
    return max(0.5 + gap * series / (4 * spread * spread * math.sqrt(spread)), 0.0)


@inner
def likelihood(pool: Record, fixed: Record, load: float) -> float:
    """A failed pool reads as an empty one, and a false one reads anything."""
    sound = _likelihood_if_sound(pool, fixed, load) if load else pool.if_empty
    false = fixed.false * fixed.stray if pool.reading > 0 else 1e-12
    return (1 - fixed.false) * ((1 - fixed.failed) * sound + fixed.failed * pool.if_empty) + false


@inner
def chance_of_outlier(pool: Record, fixed: Record) -> float:
    """That the pool was false, or failed where that made a difference."""
    sound = _likelihood_if_sound(pool, fixed, pool.load) * (1 - fixed.failed if pool.load else 1.0)
    return 1 - (1 - fixed.false) * sound / pool.likelihood


@inner
def amount_density(fixed: Record, level: float) -> float:
    """Of a positive item's log amount: mostly a bell, and nothing below what a pool would show."""
    if not fixed.floor <= level <= fixed.top:
        return 0.0
    bell = fixed.bell * math.exp(-0.5 * ((level - fixed.centre) / fixed.width) ** 2)
    return bell + WIDE_SHARE / (fixed.top - fixed.floor)


@inner
def log_likelihood(pools: Record) -> float:
    total, product = 0.0, 1.0
    for k in range(len(pools)):
        product *= pools[k].likelihood
        if not 1e-200 < product < 1e200:
            total, product = total + math.log(product), 1.0
    return total + math.log(product)


@inner
def settle(pools: Record, fixed: Record, theta: Record, heat: float) -> float:
    """Fill in `pools` and `fixed` for these parameters, with `heat` added to the noise's variance.

    It gives the log-likelihood of the pools' loads, plus the log prior of the parameters.
    """
    background, mixing = math.exp(theta.background), int(theta.mixing)
    variance, base_variance = math.exp(2 * theta.noise), math.exp(2 * theta.background_noise)
    fixed.variance, fixed.base_variance = variance + heat, base_variance
    fixed.saturation = math.exp(-theta.ceiling)
    fixed.failed, fixed.false = 1 / (1 + math.exp(-theta.failed)), 1 / (1 + math.exp(-theta.false))
    weakest, censored = math.inf, False
    for k in range(len(pools)):
        pool = pools[k]
        pool.gain = 1 / pool.volume if mixing == DILUTES else 1.0
        pool.blank = background * pool.volume if mixing == ADDS_BACKGROUND else background
        signal = max(pool.reading - pool.blank, 0.0)
        pool.needed = signal / max(1 - signal * fixed.saturation, 0.05) / pool.gain
        pool.if_empty = _likelihood_if_sound(pool, fixed, 0.0)
        pool.likelihood = likelihood(pool, fixed, pool.load)
        censored |= pool.reading <= 0
        weakest = min(weakest, pool.reading / pool.gain) if pool.reading > 0 else weakest

    # An amount that no pool could show cannot be told from none, and counts as none.
    hidden = 2 * math.sqrt(background * (background * (variance + base_variance) + fixed.shot))
    least = min(weakest, math.exp(fixed.log_limit)) * (0.9 if censored else 0.03)
    fixed.floor = min(math.log(max(hidden, least)), fixed.top - 1)
    fixed.centre, fixed.width = theta.level, math.exp(theta.spread)
    scale = math.sqrt(2.0) * fixed.width
    upper, lower = (fixed.top - theta.level) / scale, (fixed.floor - theta.level) / scale
    within = max(math.erf(upper) - math.erf(lower), 1e-3)
    fixed.bell = (1 - WIDE_SHARE) / (within / 2 * math.sqrt(math.pi) * scale)
    total = log_likelihood(pools) + (0.0 if mixing == DILUTES else -1.4)
    for rate in (fixed.failed, fixed.false):
        total += math.log(rate) + _RATE_PRIOR * math.log(1 - rate)
    return total
