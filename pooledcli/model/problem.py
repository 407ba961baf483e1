"""A model, a problem of a given size, and its random instances."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pooledcli.common.arrays import Floats, Ints
from pooledcli.model.designs import Bernoulli, Design
from pooledcli.model.matrices import Matrix
from pooledcli.model.noise import Noise
from pooledcli.model.outputs import GaussianOutput, Output
from pooledcli.model.prior import Prior


@dataclass(frozen=True)
class Model:
    """All that state evolution needs to know, but for δ."""

    prior: Prior
    noise: Noise = field(default_factory=Noise)
    design: Design = field(default_factory=Bernoulli)

    @property
    def kind(self) -> str:
        return "qgt" if self.prior.qgt else "pooled"

    @property
    def usual_iterations(self) -> int:
        """The paper's limit, or enough for a decoding wave to cross the band."""
        return 200 + 20 * (self.design.band.blocks - 1) if self.design.band else 200

    def noise_scale(self, delta: float) -> float:
        """What centring and scaling multiply the noise level by."""
        return (self.design.noise_gain / delta) ** 0.5

    def output(self, delta: float, *, gaussian: bool = False) -> Output:
        """The output function that AMP and SE use.

        It is matched to the noise where one column is counted, by tests that are alike. Elsewhere,
        or with `gaussian`, it is the one for Gaussian noise of equal variance.
        """
        scale = self.noise_scale(delta)
        if gaussian or not (self.prior.qgt and self.design.alike_tests):
            return GaussianOutput(self.noise.variance * scale**2)
        return self.noise.output(scale)


@dataclass(frozen=True)
class Problem:
    model: Model
    p: int
    n: int

    @property
    def delta(self) -> float:
        return self.n / self.p

    @cached_property
    def identity(self) -> str:
        """The content that seeds derive from. A change here changes every instance."""
        model = self.model
        shares = ",".join(f"{share:.12g}" for share in model.prior.pi)
        noise = f"{model.noise.kind},{model.noise.level:.12g}"
        return f"{model.kind};{shares};{noise};{model.design!r};{self.p};{self.n}"

    def generator(self, seed: int, trial: int, purpose: str) -> np.random.Generator:
        """Random numbers that depend on content alone, not on the order of work or the worker."""
        digest = hashlib.sha256(f"{self.identity};{seed};{trial};{purpose}".encode()).digest()
        return np.random.default_rng(int.from_bytes(digest[:16]))

    def draw(self, seed: int, trial: int = 0) -> "Instance":
        rng = self.generator(seed, trial, "instance")
        prior = self.model.prior
        labels = prior.draw(self.p, rng)
        design = self.model.design.draw(self.n, self.p, rng)
        exact = design.forward(prior.observed.take(labels, axis=0))
        counts = self.model.noise.corrupt(exact, self.p, rng)
        totals = np.bincount(labels, minlength=prior.L)
        counts.flags.writeable = totals.flags.writeable = False  # All estimators share them.
        return Instance(labels, Observations(self, design, counts, totals))


@dataclass(frozen=True)
class Observations:
    """What an estimator may see.

    `counts` is (n, L), or (n, 1) for QGT. `totals` (L,) is the number of items in each category,
    which the paper takes as known.
    """

    problem: Problem
    design: Matrix
    counts: Floats
    totals: Ints

    @property
    def prior(self) -> Prior:
        return self.problem.model.prior

    def census(self, tests: int, rng: np.random.Generator) -> Floats:
        """The mean counts of extra tests that each hold every item, with the model's noise."""
        exact = np.tile(self.totals @ self.prior.observed, (tests, 1))
        return self.problem.model.noise.corrupt(exact, self.problem.p, rng).mean(axis=0)


@dataclass(frozen=True)
class Instance:
    labels: Ints
    observations: Observations
