"""What every read-out can do."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from pooledcli.common.arrays import Floats, Ints
from pooledcli.model.operators.base import Matrix
from pooledcli.model.part import Part
from pooledcli.model.priors.shares import Prior

if TYPE_CHECKING:
    from pooledcli.model.readouts.counts import Counts

CellName = Callable[[int, int], object]  # Names the cell of a pool and a column, for a message.


class Readout(Part, ABC):
    """What a test reports of its pool. Readings are (n, columns), with NaN for a missing test.

    A new one needs `kind`, its fields, `draw` and `log_likelihood`. A field that is None is learnt
    by a decoder.
    """

    headings: ClassVar[tuple[str, ...]] = ("reading",)

    @abstractmethod
    def draw(self, pools: Matrix, signal: Floats, rng: np.random.Generator) -> Floats:
        """Readings, where `signal` (p, 1) is 1 for a positive item. For counts it may be (p, L)."""

    @abstractmethod
    def log_likelihood(self, readings: Floats, positives: Ints, sizes: Ints, p: int) -> Floats:
        """For each pool, and each number of `positives` (m,) that it might hold: (n, m).

        `sizes` (n, 1) counts each pool's items. A constant may be left out of each row.
        """

    def guess_prior(self, readings: Floats, sizes: Ints, p: int) -> Prior:
        """The share of positives that explains the readings best, each pool taken on its own."""
        from scipy.special import logsumexp
        from scipy.stats import binom

        shares = 1 / (1 + np.geomspace(2 * p, 0.05, 60))
        fit = np.log(shares * (1 - shares) ** 2)  # As if one positive and two others were added.
        for pools, table in self.tables(readings[:200], sizes[:200], p):
            size = sizes[pools[0]]
            chances = binom.logpmf(np.arange(size + 1), size, shares[:, None])
            fit += (
                logsumexp(table[:, None] + chances, axis=2).sum(axis=0)
                * len(sizes)
                / len(sizes[:200])
            )
        return Prior.defective(float(shares[fit.argmax()]))

    def tables(self, readings: Floats, sizes: Ints, p: int) -> Iterator[tuple[Ints, Floats]]:
        """The pools of each size, and their `log_likelihood` for 0 to that many positives."""
        for size in np.unique(sizes).tolist():
            pools = np.flatnonzero(sizes == size)
            yield (
                pools,
                self.log_likelihood(readings[pools], np.arange(size + 1), sizes[pools, None], p),
            )

    def check(self, readings: Floats, pools: Matrix, cell: CellName) -> None:
        """Raise InputError for a user's readings that no such test can give."""
        return

    def objection(self, prior: Prior) -> str | None:
        """Why it does not go with the prior, and the cure; None if it does."""
        if prior.qgt:
            return None
        return f"a {self.kind} read-out knows two categories. Give one share, of the positives."

    def exact_range(self, readings: Floats, sizes: Ints) -> tuple[Floats, Floats] | None:
        """The least and the most that each pool holds, if the readings can be taken as exact."""
        return None

    @property
    def counts(self) -> "Counts | None":
        """Itself, if its readings are counts with added noise, as most estimators need."""
        return None

    def as_exact(self) -> "Readout":
        """For readings that have an `exact_range`: the read-out that makes no error."""
        return self

    def untold(self) -> "Readout":
        """As `pooled decode` has it when it is told the kind alone."""
        return self

    def among(self, share: float) -> Self:
        """The same tests, stated for this share of the items. It matters if noise grows with p."""
        return self

    @property
    def summary(self) -> tuple[str, float]:
        """For the columns `noise` and `noise_level` of a summary."""
        return str(self), 0.0
