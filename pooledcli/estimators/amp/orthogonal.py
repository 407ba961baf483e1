"""`oamp`: orthogonal AMP, for the plain Hadamard design. docs/methods.md has its equations."""

import numpy as np

from pooledcli.common import progress
from pooledcli.common.arrays import Floats
from pooledcli.estimators.algorithm import needs_orthogonal_design
from pooledcli.estimators.amp import many
from pooledcli.estimators.base import Context, Estimate, Estimator, Status
from pooledcli.kernels.hadamard import passes
from pooledcli.model.operators.hadamard import HadamardMatrix, SignedRows, as_transforms, padded
from pooledcli.model.orthogonal import linear_step, onsager_step
from pooledcli.model.outputs import larger
from pooledcli.model.priors.base import Categorical
from pooledcli.model.problem import Observations, Problem

_AT_REST = 1e-9  # On the mean squared change of an item's estimate, which is in float32.


class OrthogonalAmp(Estimator):
    """It takes any noise for Gaussian noise of equal variance."""

    def __call__(self, data: Observations, context: Context) -> Estimate:
        design, problem = as_transforms(data.design), data.problem
        assert design is not None
        noise = problem.p * problem.model.count_noise.variance
        return solve(design, data.readings, data.prior, noise, context.iterations, context.trace)

    def objection(self, problem: Problem) -> str | None:
        return needs_orthogonal_design(problem)

    def memory(self, problem: Problem) -> float:
        return (16.0 * padded(problem.p) + 28.0 * problem.n) * (problem.model.prior.L - 1)


def solve(
    design: HadamardMatrix,
    counts: Floats,
    prior: Categorical,
    noise: float | None,
    iterations: int,
    trace: bool = False,
) -> Estimate:
    """`noise` is the variance of one count, or None if it is to be measured."""
    tests, p = _Tests(design, counts @ prior.basis, noise), design.shape[1]
    guess, mean = (many.prior_means(prior, p, tests.rows.size) for _ in range(2))
    error: Floats = prior.covariance * p / tests.rows.size
    history = []
    status: Status = "max_iterations"

    def probabilities() -> Floats:
        out = many.empty_probabilities(prior, p)
        return many.fill_probabilities(out, prior, guess[:, :p], precision, precision)

    for count in range(1, iterations + 1):
        precision = tests.correct(guess, error)  # The guess is now the truth plus Gaussian noise.
        doubt, moved = many.denoise(prior, guess[:, :p], precision, precision, mean[:, :p])
        progress.report(1 - np.trace(doubt) / np.trace(p * prior.covariance))
        history += [probabilities()] if trace else []
        if moved <= _AT_REST * p:
            status = "converged"
        if status == "converged" or count == iterations:
            break
        slope, error = onsager_step(doubt / tests.rows.size, precision)
        _take_out_slope(guess, mean, slope)
    del mean, tests
    return Estimate(probabilities(), status, count, tuple(history))


def _take_out_slope(guess: Floats, mean: Floats, slope: Floats) -> None:
    """`guess` becomes (I - slope)⁻¹ (mean - slope guess)."""
    gain = np.linalg.inv(np.eye(len(slope)) - slope)
    if len(slope) == 1:
        passes.blend(guess[0], 1 - gain[0, 0], mean[0], gain[0, 0])
    else:
        guess += gain.astype(np.float32) @ (mean - guess)


class _Tests:
    """The linear half of an iteration."""

    def __init__(self, design: HadamardMatrix, counts: Floats, noise: float | None) -> None:
        self.rows: SignedRows = design.strips[0]
        self.sums = design.signed_sums(counts)
        self.noise = noise and 4 * noise / self.rows.size * np.eye(counts.shape[1])
        self.shifted = design.shifts_sums(noise)
        tests = len(self.rows.rows)
        self.rate, self.everyone = tests / self.rows.size, np.array([0, tests])
        self.room, self.tested_more = np.empty(self.rows.signs.shape, np.float32), None
        if self.rate > 1:
            self.tested_more = np.bincount(self.rows.rows)[self.rows.rows] > int(self.rate)

    def correct(self, guess: Floats, expected_error: Floats) -> Floats:
        """Add to the guess what its residuals show. Returns the precision that it then has."""
        residual = np.empty_like(self.sums)
        for own, sums, out in zip(guess, self.sums, residual, strict=True):
            passes.blend(self.rows.forward(own, out, self.room), -1.0, sums, 1.0)
        shift, (measured,) = passes.covariances(residual, self.everyone, self.shifted)
        measured, zero = measured / self.rows.size, np.zeros_like(measured)
        if self.noise is None:
            error = measured - larger(measured - expected_error, zero)
        else:
            error = larger(measured - self.noise, zero)
        gains, precision = linear_step(error, measured - error, self.rate)
        gains = gains / self.rows.size
        scores = passes.weigh(residual, shift, gains[1:], self.everyone)
        if self.tested_more is not None:
            fewer = passes.weigh(residual, shift, gains[:1], self.everyone)
            scores = np.where(self.tested_more, scores, fewer)
        del residual
        for own, score in zip(guess, scores, strict=True):
            self.rows.add_transposed(score, own, self.room)
        return precision
