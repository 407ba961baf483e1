"""Output functions: the paper's g, which weighs each test's residual.

All quantities are in the centred and scaled model. `spread` (d, d) is the covariance of the
error in AMP's prediction of a test's noiseless result.
"""

from dataclasses import dataclass
from functools import cache
from typing import Protocol

import numpy as np

from pooledcli.common.arrays import Floats
from pooledcli.kernels import messages

# Once a category is decoded, its direction holds no variance at all. Categories lie a distance of
# one or more apart, so capping the precision there changes no posterior, and the other
# directions stay untouched.
LEAST_VARIANCE = 1e-9


class Output(Protocol):
    def __call__(self, residual: Floats, spread: Floats) -> tuple[Floats, Floats]:
        """Scores (n, d), and the precision (d, d) with which they reveal each item."""

    def information(self, spread: Floats) -> Floats:
        """The limit of that precision, for state evolution."""


def capped_inverse(covariance: Floats) -> Floats:
    """Invert covariances (..., d, d) that may be singular."""
    variances, axes = np.linalg.eigh(covariance)
    return (axes / np.maximum(variances, LEAST_VARIANCE)[..., None, :]) @ axes.swapaxes(-1, -2)


@dataclass(frozen=True)
class GaussianOutput:
    """g = y - u, optimal with Gaussian noise and with none."""

    variance: float

    def __call__(self, residual: Floats, spread: Floats) -> tuple[Floats, Floats]:
        if self.measures(*residual.shape):
            precision = messages.sample_precision(residual, LEAST_VARIANCE)
        else:
            precision = self.information(spread)
        return residual.dot(precision), precision

    @staticmethod
    def measures(n: int, d: int) -> bool:
        """Whether there are enough tests to measure the residuals' covariance."""
        return n > 4 * d

    def information(self, spread: Floats) -> Floats:
        return capped_inverse(spread + self.variance * np.eye(spread.shape[-1]))


@dataclass(frozen=True)
class IntervalOutput:
    """The optimal g when a test's true result lies within `radius` of its report (eq:g_k*Unif)."""

    radius: float

    def __call__(self, residual: Floats, spread: Floats) -> tuple[Floats, Floats]:
        # Only tests within a deviation of their interval's edge tell anything. Below the floor,
        # too few of the n tests would, and AMP would forget what it has decoded.
        floor = 20 * self.radius / max(len(residual), 20)
        deviation = max(np.sqrt(max(spread[0, 0], LEAST_VARIANCE)), floor)
        score, slope = self.score(residual, deviation)
        # In the limit the mean slope equals the mean squared score. Their ratio corrects for a
        # `spread` that is off, as the sample covariance does in the Gaussian case.
        gain = slope.mean() / max(float(np.mean(score**2)), 1e-300)
        gain = min(gain, 2.0)
        return gain * score, np.array([[gain * slope.mean()]])

    def score(self, residual: Floats, deviation: float) -> tuple[Floats, Floats]:
        """g, and its derivative by the residual."""
        mean, variance = truncated_moments(
            (residual - self.radius) / deviation, (residual + self.radius) / deviation
        )
        return mean / deviation, (1 - variance) / deviation**2

    def information(self, spread: Floats) -> Floats:
        """The Fisher information of a Gaussian plus a uniform variable."""
        from scipy.special import ndtr

        deviation = np.sqrt(max(spread[0, 0], LEAST_VARIANCE**2))
        radius = self.radius / deviation
        nodes, weights = _legendre()
        first, last = max(-radius, -9.0), 9.0  # Distance past the edge; the rest adds nothing.
        edge = first + (last - first) * (nodes + 1) / 2
        mean, _ = truncated_moments(edge, edge + 2 * radius)
        density = (ndtr(-edge) - ndtr(-edge - 2 * radius)) / (2 * radius)
        information = (last - first) * weights @ (density * mean**2) / deviation**2
        return np.array([[min(information, 1 / LEAST_VARIANCE)]])


@cache
def _legendre() -> tuple[Floats, Floats]:
    return np.polynomial.legendre.leggauss(64)


def truncated_moments(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Mean and variance of a standard normal variable confined to [lower, upper]."""
    from scipy.special import erfcx

    sign = np.where(lower + upper < 0, -1.0, 1.0)  # Mirror, so that `near` is nearer to zero.
    near, far = np.minimum(sign * lower, sign * upper), np.maximum(sign * lower, sign * upper)
    near = np.maximum(near, -25.0)  # Cutting off less than 1e-137 keeps erfcx finite.
    # Everything is divided by the density at `near`, which underflows far out in the tail.
    ratio = np.exp((near - far) * (near + far) / 2)
    mass = np.sqrt(np.pi / 2) * (erfcx(near / np.sqrt(2)) - ratio * erfcx(far / np.sqrt(2)))
    narrow = far - near < 1e-5
    mass = np.where(narrow, 1.0, mass)
    mean = np.where(narrow, (near + far) / 2, (1 - ratio) / mass)
    variance = 1 + (near - ratio * far) / mass - mean**2
    # Far out that difference cancels; the variance is then at most an exponential tail's.
    bound = np.minimum((far - near) ** 2 / 12, 1 / np.maximum(near, 1.0) ** 2)
    return sign * mean, np.where(narrow, bound, np.clip(variance, 0, bound))
