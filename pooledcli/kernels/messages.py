"""The row-wise steps of AMP. At a few hundred items, NumPy's overhead would outweigh them."""

import math

import numpy as np

from pooledcli.common.arrays import Floats
from pooledcli.kernels.jit import kernel


@kernel
def denoise(
    field: Floats, precision: Floats, points: Floats, log_prior: Floats
) -> tuple[Floats, Floats, Floats]:
    """Posterior probabilities (p, L), means (p, d), and covariances summed over items (d, d)."""
    p, d = field.shape
    L = len(points)
    bias = log_prior.copy()
    for k in range(L):
        for a in range(d):
            for b in range(d):
                bias[k] -= 0.5 * points[k, a] * precision[a, b] * points[k, b]

    weight = np.empty((L, p))  # Categories first, so that the loops over items vectorise.
    top, total = np.full(p, -np.inf), np.zeros(p)
    for k in range(L):
        weight[k] = bias[k]
        for a in range(d):
            for j in range(p):
                weight[k, j] += field[j, a] * points[k, a]
        for j in range(p):
            top[j] = max(top[j], weight[k, j])
    for k in range(L):
        for j in range(p):
            gap = weight[k, j] - top[j]
            weight[k, j] = 0.0 if gap < -200.0 else math.exp(gap)  # Subnormals are slow.
            total[j] += weight[k, j]

    mean, covariance = np.zeros((p, d)), np.zeros((d, d))
    for k in range(L):
        for j in range(p):
            weight[k, j] /= total[j]
        for a in range(d):
            for j in range(p):
                mean[j, a] += weight[k, j] * points[k, a]
        # Summing over pairs of categories avoids E[xx'] - E[x]E[x]', which cancels near certainty.
        for m in range(k):
            confusion = 0.0
            for j in range(p):
                confusion += weight[k, j] * weight[m, j]
            for a in range(d):
                for b in range(d):
                    spread = (points[k, a] - points[m, a]) * (points[k, b] - points[m, b])
                    covariance[a, b] += confusion * spread
    return weight.T, mean, covariance


@kernel
def sample_precision(rows: Floats, floor: float) -> Floats:
    """Invert the sample covariance of `rows` (n, d), with no conditional variance below `floor`."""
    n, d = rows.shape
    mean, matrix = np.zeros(d), np.empty((d, d))
    for a in range(d):
        total = 0.0
        for i in range(n):
            total += rows[i, a]
        mean[a] = total / n
        for b in range(a + 1):
            total = 0.0
            for i in range(n):
                total += (rows[i, a] - mean[a]) * (rows[i, b] - mean[b])
            matrix[a, b] = matrix[b, a] = total / (n - 1)
    for k in range(d):  # Gauss-Jordan, in place.
        pivot = max(matrix[k, k], floor)
        matrix[k, k] = 1.0
        for b in range(d):
            matrix[k, b] /= pivot
        for a in range(d):
            if a != k:
                factor, matrix[a, k] = matrix[a, k], 0.0
                for b in range(d):
                    matrix[a, b] -= factor * matrix[k, b]
    return matrix


@kernel
def subtract_outer(target: Floats, left: Floats, right: Floats, operand: Floats) -> Floats:
    """Subtract `outer(left, right) @ operand` from `target`, in place."""
    for a in range(operand.shape[1]):
        total = 0.0
        for j in range(len(right)):
            total += right[j] * operand[j, a]
        for i in range(len(left)):
            target[i, a] -= left[i] * total
    return target


@kernel
def scale_rows(rows: Floats, factors: Floats) -> Floats:
    out = np.empty(rows.shape)
    for a in range(rows.shape[1]):
        for i in range(len(factors)):
            out[i, a] = rows[i, a] * factors[i]
    return out


@kernel
def mean_square_distance(first: Floats, second: Floats) -> float:
    """The mean over rows of their squared distance."""
    x, y = first.ravel(), second.ravel()
    total = 0.0
    for k in range(len(x)):
        total += (x[k] - y[k]) ** 2
    return total / len(first)
