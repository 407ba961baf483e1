"""Matrix-AMP with Bayes-optimal memoryless denoisers (eq:memoryless_GAMP)."""

from collections.abc import Iterator
from itertools import islice
from typing import Literal

import numpy as np
from pydantic import Field

from pooledcli.common.arrays import Floats, Words
from pooledcli.estimators import coupled
from pooledcli.estimators.base import Context, Estimate, Estimator, Status
from pooledcli.kernels import messages
from pooledcli.model.band import BandMatrix
from pooledcli.model.centring import Centred, SelfCentred
from pooledcli.model.matrices import BitMatrix, Matrix
from pooledcli.model.outputs import LEAST_VARIANCE, GaussianOutput, Output
from pooledcli.model.prior import Posterior, Prior
from pooledcli.model.problem import Observations, Problem

TOLERANCE = 1e-10  # On the mean squared change of an item's estimate.
BLOW_UP = 1e3  # Growth of the mean squared residual that counts as divergence.

Steps = Iterator[tuple[Posterior, float]]


def iterate(design: Matrix, counts: Floats, prior: Prior, output: Output) -> Steps:
    """Each iteration's posterior and mean squared residual, from a white design and its counts."""
    n, p = design.shape
    posterior, score = prior.uninformed(p), np.zeros_like(counts)
    while True:
        spread = posterior.covariance / n
        prediction = design.forward(posterior.mean) - score.dot(spread)  # With its Onsager term,
        score, precision = output(counts - prediction, spread)
        field = design.transposed(score) + posterior.mean.dot(precision)  # and with its own.
        posterior = prior.denoise(field, precision)
        yield posterior, messages.mean_square_distance(counts, prediction)


def iterate_fused(tiles: Words, design: Centred, counts: Floats, prior: Prior) -> Steps:
    """The same steps for a small design of bits and Gaussian noise, at one compiled call each."""
    from pooledcli.kernels import steps

    fixed = tiles, design.mean, design.weight, counts, prior.points, prior.log_pi, LEAST_VARIANCE
    posterior, score = prior.uninformed(design.shape[1]), np.zeros(counts.shape)
    columns = (0,) * counts.shape[1]
    while True:
        parts, misfit = steps.advance(*fixed, posterior.mean, posterior.covariance, score, columns)
        posterior = Posterior(*parts)
        yield posterior, misfit


def converge(steps: Steps, start: Posterior, context: Context) -> Estimate:
    """Follow the steps until the estimate rests. On divergence, keep the best-fitting one."""
    latest = best = start
    least = first = np.inf
    history = []
    status: Status = "max_iterations"
    count = 0
    for count, (posterior, misfit) in enumerate(islice(steps, context.iterations), 1):
        change = messages.mean_square_distance(posterior.mean, latest.mean)
        if count == 1:
            first = max(misfit, 1.0)
        if not (misfit <= BLOW_UP * first and change < np.inf):  # A NaN fails both tests.
            latest, status = best, "diverged"
            break
        if misfit < least:
            best, least = posterior, misfit
        latest = posterior
        if context.trace:
            history.append(posterior.probabilities)
        if change <= TOLERANCE:
            status = "converged"
            break
    return Estimate(latest.probabilities, status, count, tuple(history))


class Amp(Estimator):
    """AMP with the output function that is matched to the noise."""

    centring: Literal["proportions", "census", "data"] = "proportions"
    proportion_error: float = Field(default=0.0, ge=-1, le=1)
    census_tests: int = Field(default=1, ge=1, le=1_000_000)

    def __call__(self, data: Observations, context: Context) -> Estimate:
        return converge(
            self.steps(data, context.rng), data.prior.uninformed(data.problem.p), context
        )

    def steps(self, data: Observations, rng: np.random.Generator) -> Steps:
        problem, prior = data.problem, data.prior
        if isinstance(data.design, BandMatrix):
            variance, noise = 1 / problem.model.design.noise_gain, problem.model.noise.variance
            return coupled.iterate(
                data.design, data.counts @ prior.basis, prior, variance, problem.p * noise
            )
        design, counts = self.centre(data, rng)
        output = self.output(problem)
        if isinstance(design, SelfCentred):
            return iterate(design, counts, prior, design.confine(output))
        n, d = counts.shape
        if (
            isinstance(data.design, BitMatrix)
            and data.design.one_pass(d)
            and isinstance(output, GaussianOutput)
            and output.measures(n, d)
        ):
            return iterate_fused(data.design.tiles, design, counts, prior)
        return iterate(design, counts, prior, output)

    def output(self, problem: Problem) -> Output:
        # An error in the total shifts all counts, and with them the edges of bounded noise.
        shifted = self.centring == "census" or self.proportion_error != 0
        return problem.model.output(problem.delta, gaussian=shifted)

    def centre(
        self, data: Observations, rng: np.random.Generator
    ) -> tuple[Centred | SelfCentred, Floats]:
        """The white design, and the counts (n, d) that go with it."""
        problem, prior = data.problem, data.prior
        moments, counts = problem.model.design.moments(problem.n), data.counts @ prior.basis
        if self.centring == "data":
            projected = SelfCentred(data.design, *moments)
            return projected, projected.counts(counts)
        if self.centring == "census":
            total = data.census(self.census_tests, rng) @ prior.basis
        else:
            first, second = prior.points[::-1] if prior.qgt else prior.points[:2]
            total = data.totals @ prior.points + problem.p * self.proportion_error * (
                first - second
            )
        centred = Centred(data.design, *moments)
        return centred, centred.counts(counts, total)

    def objection(self, problem: Problem) -> str | None:
        chosen = "centring" in self.model_fields_set and self.centring != "data"
        if problem.model.design.band and (chosen or self.proportion_error):
            return "a coupled design is always centred by the data. Remove the option."
        if self.proportion_error and self.centring != "proportions":
            return "proportion_error needs 'centring: proportions'. Remove one of the two."
        if self.census_tests != 1 and self.centring != "census":
            return "census_tests needs 'centring: census'. Add that."
        return None


class GaussianAmp(Amp):
    """AMP that takes any noise for Gaussian noise of equal variance."""

    def output(self, problem: Problem) -> Output:
        return problem.model.output(problem.delta, gaussian=True)
