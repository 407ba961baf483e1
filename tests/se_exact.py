"""Makes data/se_exact.csv: state evolution by plain quadrature, with no code of pooledcli.

    python tests/se_exact.py > tests/data/se_exact.csv

The design is Bernoulli(1/2). An iteration sees each item's row of B through Gaussian noise, whose
covariance follows from the last iteration's errors, and estimates the row by its posterior mean.
"""

from fractions import Fraction
from itertools import product

import numpy as np
from scipy.linalg import null_space
from scipy.special import ndtr, softmax

# The model, the prior, the noise, its level, and the values of δ.
SETTINGS = [
    ("pooled", "0.5 0.5", "none", 0, [0.1, 0.3, 0.45]),
    ("pooled", "0.1 0.9", "none", 0, [0.1, 0.22]),
    ("pooled", "0.5 0.5", "gaussian", 0.3, [0.5, 1]),
    ("pooled", "1/3 1/3 1/3", "none", 0, [0.1, 0.3, 0.38, 0.41]),
    ("pooled", "0.1 0.3 0.6", "none", 0, [0.2, 0.3]),
    ("pooled", "1/3 1/3 1/3", "gaussian", 0.1, [0.3, 0.5, 0.7]),
    ("pooled", "1/3 1/3 1/3", "gaussian", 0.3, [0.5, 2, 6]),
    ("qgt", "0.1", "none", 0, [0.1, 0.2]),
    ("qgt", "0.3", "gaussian", 0.1, [0.4, 0.8]),
    ("qgt", "0.1", "uniform", 0.1, [0.2, 0.3]),
    ("qgt", "0.1", "uniform", 0.3, [0.5, 0.9, 1.2]),
]
ENTRY_VARIANCE = 0.25
ITERATIONS = 200
NODES = np.linspace(-7, 7, 57)
FLOOR = 1e-12  # Keeps a covariance invertible once a category is decoded.


def normal_grid(dimensions):
    """The trapezoid rule for a standard normal vector: points and weights."""
    points = np.array(list(product(NODES, repeat=dimensions)))
    weights = np.exp(-(points**2).sum(axis=1) / 2)
    return points, weights / weights.sum()


def errors_of_posterior_mean(rows, shares, covariance, grid):
    """Their covariance, for an item that is one of `rows`, seen through noise of `covariance`."""
    points, weights = grid
    whitened = np.linalg.solve(np.linalg.cholesky(covariance), rows.T).T
    total = 0
    for row, centre, share in zip(rows, whitened, shares, strict=True):
        gaps = whitened - centre
        log_odds = gaps @ points.T + (np.log(shares) - (gaps**2).sum(axis=1) / 2)[:, None]
        errors = (rows - row).T @ softmax(log_odds, axis=0)
        total += share * (errors * weights) @ errors.T
    return total


def fisher_information(variance, radius):
    """On the centre of N(0, variance) + Uniform(-radius, radius). Lengths are in deviations."""
    width = 2 * radius / variance**0.5
    past_edge, step = np.linspace(-min(width / 2, 10), 10, 2001, retstep=True)
    density = (ndtr(-past_edge) - ndtr(-past_edge - width)) / width
    slope = (np.exp(-(past_edge**2) / 2) - np.exp(-((past_edge + width) ** 2) / 2)) / width
    return 2 * step * np.sum(slope**2 / (2 * np.pi) / density) / variance


def overlap(model, prior, noise, level, delta):
    shares = np.array([float(Fraction(share)) for share in prior.split()])
    if model == "qgt":
        rows, shares, energy = np.array([[0.0], [1.0]]), np.append(1 - shares, shares), shares[0]
    else:  # One-hot rows differ only within the plane where their entries sum to one.
        rows, energy = null_space(np.ones((1, len(shares)))), 1.0
    identity, grid = np.eye(rows.shape[1]), normal_grid(rows.shape[1])
    scaled_level = level / (delta * ENTRY_VARIANCE) ** 0.5
    centred = rows - shares @ rows
    errors = (centred.T * shares) @ centred
    for _ in range(ITERATIONS):
        spread = errors / delta + FLOOR * identity
        if noise == "uniform":
            covariance = identity / fisher_information(spread.item(), scaled_level)
        else:
            covariance = spread + scaled_level**2 * identity
        before, errors = errors, errors_of_posterior_mean(rows, shares, covariance, grid)
        if np.abs(errors - before).max() < 1e-10:
            break
    return 1 - np.trace(errors) / energy


def lines():
    yield "model,prior,noise,noise_level,delta,overlap"
    for *setting, deltas in SETTINGS:
        for delta in deltas:
            yield ",".join(map(str, [*setting, delta])) + f",{overlap(*setting, delta):.5f}"


if __name__ == "__main__":
    print(*lines(), sep="\n")
