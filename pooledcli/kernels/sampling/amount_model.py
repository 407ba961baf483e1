"""The probability of pools' readings, given the unknown amounts in their items.

docs/readouts.md states the model. Amounts are in what a pool of the usual size would read. A
reading of 0 is "not detected". The parameters of a chain are one vector, indexed as below.
"""

import math

from pooledcli.common.arrays import Floats
from pooledcli.kernels.jit import inner

# Logarithms, but for the two rates, which are log-odds, and MIXING.
NOISE, BACKGROUND, BACKGROUND_NOISE, CEILING, LEVEL, SPREAD, FAILED, FALSE, MIXING = range(9)
PARAMETERS = 9
# How a pool's size acts: it dilutes; it does not; it does not, and each item adds background.
DILUTES, ADDS, ADDS_BACKGROUND = range(3)
# The columns of the data (n, ...) on pools,
READING, LOG_READING, SIZE = range(3)
# of their working values (n, ...),
LOAD, LIKELIHOOD, GAIN, BASE, IF_EMPTY, NEEDED = range(6)
# and the entries of a chain's settled values.
(
    VARIANCE,
    BASE_VARIANCE,
    SATURATION,
    P_FAILED,
    P_FALSE,
    FLOOR,
    CENTRE,
    WIDTH,
    BELL,
    LOG_LIMIT,
    FLAT,
    SHOT,
    TOP,
) = range(13)

WIDE_SHARE = 0.15  # Of the amounts, that follow no bell but may lie anywhere.
_NOTHING = 1e-25  # Of the largest reading. It is above what stands for no background.
_RATE_PRIOR = 80.0  # Failed and false pools each have the prior Beta(1, this).


@inner
def _likelihood_if_sound(
    data: Floats, work: Floats, fixed: Floats, pool: int, load: float
) -> float:
    """If the pool neither failed nor was false. The noise is Student's, of 6 degrees of freedom."""
    signal = load * work[pool, GAIN]
    mean = signal / (1 + signal * fixed[SATURATION]) + work[pool, BASE]
    detected = data[pool, READING] > 0
    if mean <= _NOTHING:
        return 0.0 if detected else 1.0
    variance = fixed[VARIANCE] + fixed[BASE_VARIANCE] * (work[pool, BASE] / mean) ** 2
    variance += fixed[SHOT] / (mean + fixed[SHOT])  # Poisson's, where the readings are counted.
    gap = (data[pool, LOG_READING] if detected else fixed[LOG_LIMIT]) - math.log(mean)
    spread = 6 * variance + gap * gap
    if detected:
        return 202.5 * variance**3 / (spread**3 * math.sqrt(spread))
    square = gap * gap
    series = 2 * square * square + 30 * square * variance + 135 * variance * variance
    return max(0.5 + gap * series / (4 * spread * spread * math.sqrt(spread)), 0.0)


@inner
def likelihood(data: Floats, work: Floats, fixed: Floats, pool: int, load: float) -> float:
    """A failed pool reads as an empty one, and a false one reads anything."""
    sound = _likelihood_if_sound(data, work, fixed, pool, load) if load else work[pool, IF_EMPTY]
    false = fixed[P_FALSE] * fixed[FLAT] if data[pool, READING] > 0 else 1e-12
    either = (1 - fixed[P_FAILED]) * sound + fixed[P_FAILED] * work[pool, IF_EMPTY]
    return (1 - fixed[P_FALSE]) * either + false


@inner
def chance_of_outlier(data: Floats, work: Floats, fixed: Floats, pool: int) -> float:
    """That the pool was false, or failed where that made a difference."""
    load, failed = work[pool, LOAD], fixed[P_FAILED]
    sound = _likelihood_if_sound(data, work, fixed, pool, load) * (1 - failed if load else 1.0)
    return 1 - (1 - fixed[P_FALSE]) * sound / work[pool, LIKELIHOOD]


@inner
def amount_density(fixed: Floats, level: float) -> float:
    """Of a positive item's log amount: mostly a bell, and nothing below what a pool would show."""
    if not fixed[FLOOR] <= level <= fixed[TOP]:
        return 0.0
    bell = fixed[BELL] * math.exp(-0.5 * ((level - fixed[CENTRE]) / fixed[WIDTH]) ** 2)
    return bell + WIDE_SHARE / (fixed[TOP] - fixed[FLOOR])


@inner
def settle(data: Floats, work: Floats, fixed: Floats, theta: Floats, heat: float) -> float:
    """Fill in `work` and `fixed` for these parameters, with `heat` added to the noise's variance.

    It gives the log-likelihood of the loads in `work`, plus the log prior of the parameters.
    """
    background, mixing = math.exp(theta[BACKGROUND]), int(theta[MIXING])
    variance, base_variance = math.exp(2 * theta[NOISE]), math.exp(2 * theta[BACKGROUND_NOISE])
    fixed[VARIANCE], fixed[BASE_VARIANCE] = variance + heat, base_variance
    fixed[SATURATION] = math.exp(-theta[CEILING])
    fixed[P_FAILED] = 1 / (1 + math.exp(-theta[FAILED]))
    fixed[P_FALSE] = 1 / (1 + math.exp(-theta[FALSE]))
    total, product, weakest, censored = 0.0, 1.0, math.inf, False
    for pool in range(len(data)):
        reading, size = data[pool, READING], data[pool, SIZE]
        work[pool, GAIN] = 1 / size if mixing == DILUTES else 1.0
        work[pool, BASE] = background * size if mixing == ADDS_BACKGROUND else background
        signal = max(reading - work[pool, BASE], 0.0)
        work[pool, NEEDED] = signal / max(1 - signal * fixed[SATURATION], 0.05) / work[pool, GAIN]
        work[pool, IF_EMPTY] = _likelihood_if_sound(data, work, fixed, pool, 0.0)
        work[pool, LIKELIHOOD] = likelihood(data, work, fixed, pool, work[pool, LOAD])
        product *= work[pool, LIKELIHOOD]
        if not 1e-200 < product < 1e200:
            total, product = total + math.log(product), 1.0
        censored |= reading <= 0
        weakest = min(weakest, reading / work[pool, GAIN]) if reading > 0 else weakest

    # An amount that no pool could show cannot be told from none, and counts as none.
    hidden = 2 * math.sqrt(background * (background * (variance + base_variance) + fixed[SHOT]))
    least = min(weakest, math.exp(fixed[LOG_LIMIT])) * (0.9 if censored else 0.03)
    fixed[FLOOR] = min(math.log(max(hidden, least)), fixed[TOP] - 1)
    fixed[CENTRE], fixed[WIDTH] = theta[LEVEL], math.exp(theta[SPREAD])
    scale = math.sqrt(2.0) * fixed[WIDTH]
    within = math.erf((fixed[TOP] - theta[LEVEL]) / scale) - math.erf(
        (fixed[FLOOR] - theta[LEVEL]) / scale
    )
    fixed[BELL] = (1 - WIDE_SHARE) / (max(within, 1e-3) / 2 * math.sqrt(math.pi) * scale)
    for rate in (fixed[P_FAILED], fixed[P_FALSE]):
        total += math.log(rate) + _RATE_PRIOR * math.log(1 - rate)
    return total + math.log(product) + (0.0 if mixing == DILUTES else -1.4)
