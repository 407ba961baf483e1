"""The denoiser of the search, for many replicas of AMP at once, in float32."""

import numpy as np

from pooledcli.common.arrays import Floats
from pooledcli.kernels.jit import kernel


@kernel
def _exp(x: np.float32) -> np.float32:
    """To four digits for -32 <= x <= 0, as a power of a short series, which vectorises."""
    one, x = np.float32(1), np.maximum(x, np.float32(-32)) * np.float32(1 / 128)
    value = one + x * (
        one + x * (np.float32(1 / 2) + x * (np.float32(1 / 6) + x * np.float32(1 / 24)))
    )
    for _ in range(7):
        value *= value
    return value


@kernel
def denoise(
    seen: Floats, precision: Floats, bias: Floats, push: Floats, rate: float
) -> tuple[Floats, Floats]:
    """The means (replicas, d, p) of indicators `seen` in Gaussian noise, and their mean Jacobian.

    The first category has log-odds zero. `push` is updated.
    """
    count, d, p = seen.shape
    mean, slope = np.zeros_like(seen), np.zeros((count, d, d), np.float32)
    top, total = np.empty(p, np.float32), np.empty(p, np.float32)
    gain, limit = np.float32(rate), np.float32(6)
    for r in range(count):
        top[:] = 0
        for a in range(d):
            logit, half = mean[r, a], precision[r, a, a] / np.float32(2)
            for b in range(d):
                factor = precision[r, a, b]
                for j in range(p):
                    logit[j] += factor * seen[r, b, j]
            for j in range(p):
                evidence, before = logit[j] - half, push[r, a, j]
                logit[j] = evidence + bias[r, a, j] + before
                push[r, a, j] = before + gain * min(max(evidence, -limit), limit)
            for j in range(p):
                top[j] = max(top[j], logit[j])
        for j in range(p):
            total[j] = _exp(-top[j])
        for a in range(d):
            for j in range(p):
                mean[r, a, j] = _exp(mean[r, a, j] - top[j])
                total[j] += mean[r, a, j]
        for a in range(d):
            for j in range(p):
                mean[r, a, j] /= total[j]
        for a in range(d):
            for b in range(d):
                same, summed = np.float32(a == b), np.float32(0)
                for j in range(p):
                    summed += mean[r, a, j] * (same - mean[r, b, j])
                for c in range(d):
                    slope[r, a, c] += summed / p * precision[r, b, c]
    return mean, slope
