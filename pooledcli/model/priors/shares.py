"""The prior that all items share, and its Bayes-optimal denoiser."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from pooledcli.common.arrays import Bools, Floats, Ints
from pooledcli.common.errors import InputError
from pooledcli.kernels.amp import messages

MAX_CATEGORIES = 64


class Posterior(NamedTuple):
    probabilities: Floats  # (p, L)
    mean: Floats  # (p, d)
    covariance: Floats  # (d, d), summed over the items


def sum_zero_basis(L: int) -> Floats:
    """Orthonormal columns (L, L-1) that each sum to zero: Helmert's."""
    k = np.arange(1, L)
    basis = np.triu(np.ones((L, L - 1)))
    basis[k, k - 1] = -k
    return basis / np.sqrt(k * (k + 1))


@dataclass(frozen=True)
class Prior:
    """Category probabilities. With `qgt`, category 1 is "defective" and only it is counted.

    An item's one-hot row sums to one, so it has d = L-1 free coordinates. AMP and SE work in
    those, where no covariance is singular merely by construction.
    """

    pi: tuple[float, ...]
    qgt: bool = False
    alike: ClassVar[bool] = True  # Whether every item has `pi`.

    @classmethod
    def pooled(cls, pi: Sequence[float]) -> "Prior":
        if not 2 <= len(pi) <= MAX_CATEGORIES:
            raise InputError(f"give 2 to {MAX_CATEGORIES} shares, one a category, not {len(pi)}.")
        if not all(share > 0 for share in pi):
            raise InputError("every share must be above 0. Leave out an empty category.")
        if abs(sum(pi) - 1) > 1e-6:
            raise InputError(
                f"the shares sum to {sum(pi):.7g}. Make them sum to 1; fractions such as 1/3 work."
            )
        return cls(tuple(share / sum(pi) for share in pi))

    @classmethod
    def defective(cls, share: float) -> "Prior":
        if not 0 < share < 1:
            raise InputError(f"the defective share must lie between 0 and 1, not {share:g}.")
        return cls((1 - share, share), qgt=True)

    @property
    def L(self) -> int:
        return len(self.pi)

    @property
    def key(self) -> str:
        """What seeds and the store know it by."""
        return ",".join(f"{share:.12g}" for share in self.pi)

    def log_chances(self, p: int) -> Floats:
        """The log probability of each category for each of the p items: (p, L)."""
        return np.tile(self.log_pi, (p, 1))

    def only(self, items: Bools | Ints | slice) -> "Prior":
        """The prior of just these items."""
        return self

    @cached_property
    def log_pi(self) -> Floats:
        return np.log(self.pi)

    @cached_property
    def observed(self) -> Floats:
        """What an item of each category adds to a test's counts: (L, columns)."""
        return np.array([[0.0], [1.0]]) if self.qgt else np.eye(self.L)

    @cached_property
    def basis(self) -> Floats:
        """From a row of counts to the free coordinates: (columns, d)."""
        return np.eye(1) if self.qgt else sum_zero_basis(self.L)

    @cached_property
    def points(self) -> Floats:
        """Each category in the free coordinates: (L, d)."""
        return self.observed @ self.basis

    def lift(self, estimate: Floats) -> Floats:
        """The weights (p, L), summing to one, whose mix of the `points` is `estimate` (p, d)."""
        centre = self.points.mean(axis=0)
        return 1 / self.L + (estimate - centre) @ np.linalg.pinv(self.points - centre)

    @cached_property
    def mean(self) -> Floats:
        return np.array(self.pi) @ self.points

    @cached_property
    def covariance(self) -> Floats:
        centred = self.points - self.mean
        return (centred.T * self.pi) @ centred

    @cached_property
    def _edges(self) -> Floats:
        return np.cumsum(self.pi[:-1])

    def draw(self, p: int, rng: np.random.Generator) -> Ints:
        return self._edges.searchsorted(rng.random(p), side="right")

    def posterior(self, field: Floats, precision: Floats) -> Floats:
        """P(category) (..., p, L) of each item x, seen as `field` ~ N(precision @ x, precision).

        This is the paper's Bayes-optimal f (Appendix B.2). `precision` is (d, d), or else
        broadcasts to (..., p, d, d).
        """
        energy = np.einsum("la,...ab,lb->...l", self.points, precision, self.points)
        logits = self.points @ field.mT  # Categories first: NumPy reduces that fastest.
        logits += np.atleast_2d(self.log_pi - energy / 2).mT
        logits -= logits.max(axis=-2, keepdims=True)
        weights = np.exp(np.maximum(logits, -300))  # Subnormals are slow.
        return (weights / weights.sum(axis=-2, keepdims=True)).mT

    def denoise(self, field: Floats, precision: Floats) -> Posterior:
        """`posterior` of all items (p, d) with its moments, compiled."""
        return Posterior(*messages.denoise(field, precision, self.points, self.log_pi))

    def uninformed(self, p: int) -> Posterior:
        """What is known of p items before any test."""
        probabilities, mean = np.array([self.pi]).repeat(p, 0), self.mean[None].repeat(p, 0)
        return Posterior(probabilities, mean, p * self.covariance)

    def __str__(self) -> str:
        if self.qgt:
            return f"{self.pi[1]:.6g}"
        return " ".join(_spell(share) for share in self.pi)


def make_prior(model: str, L: int | None, pi: Sequence[float] | float | str | None) -> Prior:
    """The prior that a spec's or a command's `model`, `L` and `pi` describe."""
    if model not in ("pooled", "qgt"):
        raise InputError(f"unknown model '{model}'. Choose from: pooled, qgt.")
    if isinstance(pi, str) and pi != "uniform":
        raise InputError(f"cannot read '{pi}'. Give 'uniform', or the shares as numbers.")
    shares = None if pi is None or isinstance(pi, str) else np.atleast_1d(pi).tolist()
    if model == "qgt":
        if L not in (None, 2):
            raise InputError(f"qgt has two categories, but L is {L}. Remove L.")
        if shares is None:
            return Prior.defective(0.1 if pi is None else 0.5)
        if len(shares) != 1:
            raise InputError("for qgt give one number, the defective share, such as 0.1.")
        return Prior.defective(shares[0])
    if shares is None:
        L = 3 if L is None else L
        if not 2 <= L <= MAX_CATEGORIES:
            raise InputError(f"L must be between 2 and {MAX_CATEGORIES}, not {L}.")
        return Prior.pooled([1 / L] * L)
    if len(shares) == 1:
        raise InputError(
            "one number is a defective share. Set the model to qgt, or list all shares."
        )
    if L not in (None, len(shares)):
        raise InputError(f"there are {len(shares)} shares, but L is {L}. Correct or remove L.")
    return Prior.pooled(shares)


def _spell(share: float) -> str:
    """A short decimal where there is one, or else a fraction such as 1/3."""
    if abs(share - round(share, 6)) > 1e-12:
        for denominator in range(3, 101):
            if abs(share * denominator - round(share * denominator)) < 1e-12:
                return f"{round(share * denominator)}/{denominator}"
    return f"{share:.6g}"
