"""What decoding gives, and how sure it is."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pooledcli.common.arrays import Floats, Ints
from pooledcli.common.intervals import Interval
from pooledcli.decoding.prevalence import prevalence
from pooledcli.estimators.base import Verdict


@dataclass(frozen=True)
class Decoding:
    """Items and pools are given by their index. docs/decoding.md describes each field."""

    verdict: Verdict
    method: str
    calls: Ints  # (p,)
    probabilities: Floats  # (p, L)
    status: tuple[str, ...]  # (p,)
    pi: tuple[float, ...]
    noise_sd: float = 0.0
    retest: tuple[int, ...] = ()
    suspect_pools: tuple[int, ...] = ()
    warnings: tuple[str, ...] = ()
    readout: str = "count"
    learnt: Mapping[str, Any] = field(default_factory=dict)
    amounts: Floats | None = None  # (p, 3): the median and a 95% interval, or NaN
    fitted: Floats | None = None  # (n,)
    allows_noise: bool = True  # Whether stating the noise could explain suspect counts.
    doubted: bool = False  # Whether the fit is poor, or the method does not suit the design.
    effects: Floats | None = None  # (p, 3): the mean and a 95% interval
    least: float | None = None  # The amount below which an item may pass for negative.
    model: str | None = None  # The form of the assay that was taken, in words.
    positives: Floats | None = None  # The chance that 0, 1, ... tested items are positive.
    draws: Any = field(default=None, repr=False)  # The sampler's positives: sparse, (draws, p)

    @property
    def confidence(self) -> Floats:
        """The probability of each item's call."""
        return self.probabilities[np.arange(len(self.calls)), self.calls]

    @property
    def explained(self) -> bool:
        """Whether the model accounts for the readings well enough to give calls."""
        return "unexplained" not in self.status

    def called_above(self, threshold: float) -> "Decoding":
        """For QGT: the same, with 1 called wherever it is more probable than `threshold`.

        Calls that alone are known to fit every count stay as they are.
        """
        if self.verdict in ("unique", "consistent") or not self.explained:
            return self
        return replace(self, calls=(self.probabilities[:, 1] > threshold).astype(int))

    @property
    def prevalence(self) -> Interval | None:
        """The share of positives in the population that the tested items are a random sample of.

        It is None for more than two categories, and if the model does not fit.
        """
        if self.probabilities.shape[1] != 2 or not self.explained:
            return None
        tested = np.array(self.status) != "untested"
        return prevalence(self.probabilities[tested, 1], self.positives)

    @property
    def expected_errors(self) -> float:
        return float(np.sum(1 - self.confidence))
