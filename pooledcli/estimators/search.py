"""Searching past a stalled AMP for categories that reproduce every exact count.

Replicas of AMP run side by side. Each has its own slowly drifting random tilt on the items'
log-odds, and is pushed a little further toward what it believes at every step, until it either
falls into the solution or freezes and starts afresh.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
from pydantic import Field

from pooledcli.common.arrays import Floats, Ints
from pooledcli.estimators.amp import Amp
from pooledcli.estimators.base import Context, Estimate
from pooledcli.kernels import replicas
from pooledcli.model.algorithm import needs_white_design
from pooledcli.model.prior import Prior
from pooledcli.model.problem import Observations, Problem

REPLICAS = 32
LIFETIME = 60  # Iterations from one fresh start to the next.
REINFORCEMENT = 0.01
TILT = (0.3, 0.8)  # Its standard deviation, in the first replica and in the last.
DRIFT, DRIFT_EVERY = 0.89, 5  # The correlation between one tilt and the next, and their distance.
BUDGET = 12_000


def _normals(shape: tuple[int, ...], rng: np.random.Generator) -> Iterator[Floats]:
    """Random windows on one long draw, which cost far less than fresh draws."""
    size = int(np.prod(shape))
    drawn = rng.standard_normal(4 * size, np.float32)
    while True:
        yield drawn[rng.integers(3 * size) :][:size].reshape(shape)


def _candidates(
    X: Floats, counts: Floats, prior: Prior, rng: np.random.Generator
) -> Iterator[Ints]:
    """The calls of the best-fitting replica, every few iterations. Arrays are (replicas, d, ...).

    The coordinates are the indicators of all categories but the first, in float32 for speed.
    """
    (n, p), d, Xt = X.shape, prior.L - 1, X.T.copy()
    odds = (prior.log_pi[1:] - prior.log_pi[0]).astype(np.float32)[:, None]
    size = np.linspace(*TILT, REPLICAS, dtype=np.float32)[:, None, None]
    floor = 1e-5 * np.eye(d, dtype=np.float32)
    normals = _normals((REPLICAS, d, p), rng)
    while True:
        mean = np.tile(np.array(prior.pi[1:], np.float32)[:, None], (REPLICAS, 1, p))
        onsager, push = np.zeros((REPLICAS, d, n), np.float32), np.zeros_like(mean)
        tilt = next(normals)
        for _ in range(LIFETIME // DRIFT_EVERY):
            tilt = DRIFT * tilt + (1 - DRIFT**2) ** 0.5 * next(normals)
            bias = odds + size * tilt
            for _ in range(DRIFT_EVERY):
                residual = counts - (mean.reshape(-1, p) @ Xt).reshape(-1, d, n) + onsager
                covariance = residual @ residual.mT / n + floor
                precision = np.linalg.inv(covariance) if d > 1 else 1 / covariance
                score = np.einsum("rab,rbi->rai", precision, residual)
                field = (score.reshape(-1, n) @ X).reshape(mean.shape)
                spread = replicas.denoise(mean, field, precision, bias, push, REINFORCEMENT) / n
                onsager = np.einsum("rab,rbi->rai", spread, score)
            best = mean[covariance.trace(axis1=1, axis2=2).argmin()]
            yield np.vstack([1 - best.sum(axis=0), best]).argmax(axis=0)


def search(
    X: Floats,
    counts: Floats,
    prior: Prior,
    fits: Callable[[Ints], bool],
    budget: int,
    rng: np.random.Generator,
) -> tuple[Ints | None, int]:
    """Calls that `fits` accepts, or None, and the iterations spent.

    `X` is a white design, and `counts` (n, d) are its counts in the prior's free coordinates.
    """
    steps = prior.points[1:] - prior.points[0]
    indicated = np.linalg.solve(steps.T, (counts - X.sum(axis=1)[:, None] * prior.points[0]).T)
    found = _candidates(X.astype(np.float32), indicated.astype(np.float32), prior, rng)
    for count, calls in enumerate(islice(found, budget // DRIFT_EVERY), 1):
        if fits(calls):
            return calls, count * DRIFT_EVERY
    return None, budget


def surplus(prior: Prior, n: int, p: int, variance: float) -> float:
    """Roughly, the nats that n exact tests of entry `variance` give beyond what p items hold.

    Below zero, many wrong answers reproduce every count, and finding one is worth nothing.
    """
    shares = np.array(prior.pi)
    spread = 2 * np.pi * np.e * p * variance * (np.diag(shares) - np.outer(shares, shares))[1:, 1:]
    return float(n * np.linalg.slogdet(spread)[1] / 2 + p * shares @ prior.log_pi)


class SearchingAmp(Amp):
    """`budget` is the most iterations that the replicas may take."""

    budget: int = Field(default=BUDGET, ge=0, le=10**9)

    def __call__(self, data: Observations, context: Context) -> Estimate:
        problem, prior = data.problem, data.prior

        def fits(calls: Ints) -> bool:
            sums = data.design.forward(prior.observed[calls])
            return bool(np.abs(sums - data.counts).max() < 1e-6)

        plain = super().__call__(data, context)
        variance = 1 / problem.model.design.noise_gain
        if (
            fits(plain.probabilities.argmax(axis=1))
            or surplus(prior, problem.n, problem.p, variance) < 0
        ):
            return plain
        design, counts = self.centre(data, context.rng)
        calls, spent = search(design.dense(), counts, prior, fits, self.budget, context.rng)
        if calls is None:
            return replace(plain, status="not_found", iterations=plain.iterations + spent)
        return Estimate(np.eye(prior.L)[calls], "found", plain.iterations + spent, plain.history)

    def objection(self, problem: Problem) -> str | None:
        if problem.model.noise.kind != "none":
            return "it needs exact counts, by which it knows the solution. Use amp."
        return needs_white_design(problem) or super().objection(problem)

    def memory(self, problem: Problem) -> float:
        return 28.0 * problem.n * problem.p + REPLICAS * super().memory(problem)
