"""Output functions: the paper's g, which weighs each test's reading against its prediction.

All quantities are in the centred and scaled model. `spread` (d, d) is the covariance of the
error in AMP's prediction of a test's noiseless result.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cache

import numpy as np

from pooledcli.common.arrays import Floats, Ints
from pooledcli.kernels.amp import messages

# Once a category is decoded, its direction holds no variance at all. Categories lie a distance of
# one or more apart, so capping the precision there changes no posterior, and the other
# directions stay untouched.
LEAST_VARIANCE = 1e-9


class Output(ABC):
    @abstractmethod
    def __call__(
        self, readings: Floats, prediction: Floats, spread: Floats
    ) -> tuple[Floats, Floats]:
        """Scores (n, d), and the precision (d, d) with which they reveal each item."""

    @abstractmethod
    def information(self, spread: Floats) -> Floats:
        """The limit of that precision, for state evolution."""

    def measures(self, n: int, d: int) -> bool:
        """Whether it is the residual over its own sample covariance, as the fused step has it."""
        return False

    @property
    def hides_items(self) -> bool:
        """Whether its noise leaves a share of the items wrong at any δ."""
        return False


def blockwise(rows: Floats, matrices: Floats, edges: Ints) -> Floats:
    """Each of the `rows` (n, d) times the matrix (blocks, d, d) of its block."""
    return np.einsum("ia,iab->ib", rows, matrices.repeat(np.diff(edges), axis=0))


def capped_inverse(covariance: Floats) -> Floats:
    """Invert covariances (..., d, d) that may be singular."""
    if covariance.shape[-1] == 1:
        return 1 / np.maximum(covariance, LEAST_VARIANCE)
    variances, axes = np.linalg.eigh(covariance)
    return (axes / np.maximum(variances, LEAST_VARIANCE)[..., None, :]) @ axes.swapaxes(-1, -2)


@dataclass(frozen=True)
class GaussianOutput(Output):
    """g = y - u, optimal with Gaussian noise and with none. `variance` may be each block's."""

    variance: float | Floats

    def __call__(
        self, readings: Floats, prediction: Floats, spread: Floats
    ) -> tuple[Floats, Floats]:
        residual = readings - prediction
        if self.measures(*residual.shape):
            precision = messages.sample_precision(residual, LEAST_VARIANCE)
        else:
            precision = self.information(spread)
        return residual.dot(precision), precision

    def in_blocks(
        self, readings: Floats, prediction: Floats, spread: Floats, edges: Ints
    ) -> tuple[Floats, Floats]:
        """The same for centred blocks of tests, each with its own `spread` and precision.

        A block's few tests measure its covariance roughly, and the posterior may be too sure.
        Trusting the larger of the two makes a decoding wave both safer and faster.
        """
        residual, freedom = readings - prediction, np.maximum(np.diff(edges) - 1, 1)
        squares = np.add.reduceat(residual[:, :, None] * residual[:, None], edges[:-1])
        measured = squares / freedom[:, None, None]
        precision = self.weight(measured, spread, in_blocks=True)
        return blockwise(residual, precision, edges), precision

    def weight(self, measured: Floats, spread: Floats, *, in_blocks: bool) -> Floats:
        """The precision that it gives to residuals of the covariance `measured`."""
        return capped_inverse(larger(measured, self._predicted(spread)) if in_blocks else measured)

    @property
    def hides_items(self) -> bool:
        return bool(np.any(self.variance))

    def measures(self, n: int, d: int) -> bool:
        return n > 4 * d

    def information(self, spread: Floats) -> Floats:
        return capped_inverse(self._predicted(spread))

    def _predicted(self, spread: Floats) -> Floats:
        return spread + self.variance * np.eye(spread.shape[-1])


class StatedOutput(GaussianOutput):
    """The same g for an AMP that trusts the noise that it is told, whatever its residuals show."""

    def measures(self, n: int, d: int) -> bool:
        return False

    def weight(self, measured: Floats, spread: Floats, *, in_blocks: bool) -> Floats:
        return self.information(spread)


def larger(first: Floats, second: Floats) -> Floats:
    """A covariance (..., d, d) that is at least each of the two in every direction."""
    if first.shape[-1] == 1:
        return np.maximum(first, second)
    gaps, axes = np.linalg.eigh(first - second)
    return second + (axes * np.maximum(gaps, 0)[..., None, :]) @ axes.mT


@dataclass(frozen=True)
class IntervalOutput(Output):
    """The optimal g when a test's true result lies within `radius` of its report (Appendix D.2)."""

    radius: float

    def __call__(
        self, readings: Floats, prediction: Floats, spread: Floats
    ) -> tuple[Floats, Floats]:
        residual = readings - prediction
        # Only tests within a deviation of their interval's edge tell anything. Below the floor,
        # too few of the n tests would, and AMP would forget what it has decoded.
        floor = 20 * self.radius / max(len(residual), 20)
        deviation = max(np.sqrt(max(spread[0, 0], LEAST_VARIANCE)), floor)
        score, slope = self.score(residual, deviation)
        gain = self.gain(slope.mean(), float(np.mean(score**2)))
        return gain * score, np.array([[gain * slope.mean()]])

    @staticmethod
    def gain(mean_slope: float, mean_square: float) -> float:
        """In the limit the scores' mean slope equals their mean square.

        Their ratio corrects for a `spread` that is off, as the sample covariance does in the
        Gaussian case.
        """
        return min(mean_slope / max(mean_square, 1e-300), 2.0)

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
