"""What every read-out can do."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from pooledcli.common.arrays import Bools, Floats, Ints
from pooledcli.common.errors import InputError
from pooledcli.model.operators.base import Matrix
from pooledcli.model.part import Part
from pooledcli.model.priors.shares import Prior

if TYPE_CHECKING:
    from pooledcli.model.readouts.assay import Assay
    from pooledcli.model.readouts.counts import Counts

CellName = Callable[[int, int], object]  # Names the cell of a pool and a column, for a message.


class Counting(ABC):
    """A read-out whose `signals` are counts of the positives, with a noise that differs by pool."""

    @abstractmethod
    def count_variances(self, readings: Floats, positives: Floats, sizes: Ints) -> Floats:
        """Of each pool's signal (n,), if it holds so many `positives`."""

    @abstractmethod
    def usual_variance(self, positives: float, size: float) -> float:
        """The same for a pool as it is drawn."""


class Readout(Part, ABC):
    """What a test reports of its pool. Readings are (n, columns), with NaN for a missing test.

    A new one needs `kind`, its fields, `draw` and `log_likelihood`. A field that is None is learnt
    by a decoder.
    """

    headings: ClassVar[tuple[str, ...]] = ("reading",)  # Of its columns, as pooled writes them.
    named_by: ClassVar[re.Pattern[str] | None] = None  # A heading that says it is this read-out.
    words: ClassVar[Mapping[str, float]] = {}  # What instruments write in place of a number.
    blank: ClassVar[float] = np.nan  # What an empty cell means, where nothing else reads 0.
    undetected: ClassVar[str] = ""  # The sign of a bound that means "not detected", as in >40.
    axis: ClassVar[str] = "positives in the pool"  # What `on_axis` gives.
    surprise: ClassVar[float] = 8.0  # The nats by which a reading misses its pool if it is wrong.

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

    def variants(self, readings: Floats, sizes: Ints, p: int) -> list[tuple["Readout", float]]:
        """Each way to fill in its open fields that a decoder weighs, with its prior."""
        return [(self, 1.0)]

    def fitted_to(self, readings: Floats, held: Floats, sizes: Ints, p: int) -> "Readout":
        """The variant that best explains the readings of pools that hold about `held` (n, 1)."""
        nearest = np.clip(held[:, 0].round().astype(int), 0, sizes)

        def fit(variant: tuple[Readout, float]) -> float:
            own = variant[0].log_likelihood(readings, nearest[:, None], sizes[:, None], p)
            return float(np.log(variant[1]) + own.sum())

        return max(self.variants(readings, sizes, p), key=fit)[0]

    def signals(self, readings: Floats, sizes: Ints) -> Floats:
        """Each pool's reading (n,), on a scale on which its items add up."""
        return readings[:, 0]

    def on_axis(self, signals: Floats) -> Floats:
        """The same as a user thinks of them."""
        return signals.copy()

    def detected(self, readings: Floats, sizes: Ints) -> Bools:
        """The pools that a plain look would call positive."""
        return self.signals(readings, sizes) > 0.5

    def merge(self, replicates: Floats) -> Floats:
        """One pool's reading (columns,) from its replicates (replicates, columns)."""
        return np.median(replicates, axis=0)

    def plausible(self, values: Floats) -> bool:
        """Whether a column of these numbers may be what its heading says."""
        return True

    def tidy(self, readings: Floats) -> tuple[Floats, str | None]:
        """A user's readings without an instrument's conventions, and a note on any that was met."""
        return readings, None

    def spell(self, reading: float) -> object:
        """For a file."""
        return reading

    def check(self, readings: Floats, pools: Matrix, cell: CellName) -> None:
        """Raise InputError for a user's readings that no such test can give."""
        return

    def objection(self, prior: Prior) -> str | None:
        """Why it does not go with the prior, and the cure; None if it does."""
        if prior.qgt:
            return None
        return f"a read-out of {self.kind} knows two categories. Give one share, of the positives."

    def exact_range(self, readings: Floats, sizes: Ints) -> tuple[Floats, Floats] | None:
        """The least and the most that each pool holds, if the readings can be taken as exact."""
        return None

    @property
    def counts(self) -> "Counts | None":
        """Itself, if its readings are counts with added noise, as most estimators need."""
        return None

    @property
    def counting(self) -> Counting | None:
        """Itself, if AMP and state evolution apply although it is no plain count."""
        return None

    @property
    def shows_how_many(self) -> bool:
        """Whether a reading tells the number of positives, and not just that there are any."""
        return bool(self.counts or self.counting)

    @property
    def assay(self) -> "Assay | None":
        """Itself, if its positive items have amounts."""
        return None

    def as_exact(self) -> "Readout":
        """For readings that have an `exact_range`: the read-out that makes no error."""
        return self

    def untold(self) -> "Readout":
        """As `pooled decode` has it when it is told the kind alone."""
        return self

    def stated(self) -> "Readout":
        """As it has it when it is also told what a lab knows of its assay."""
        return self.untold()

    def among(self, share: float) -> Self:
        """The same tests, stated for this share of the items. It matters if noise grows with p."""
        return self

    @property
    def summary(self) -> tuple[str, float]:
        """For the columns `noise` and `noise_level` of a summary."""
        return str(self), 0.0


def refuse(wrong: Bools, readings: Floats, cell: CellName, fault: str) -> None:
    """Raise InputError for the first reading that is marked."""
    for pool, column in np.argwhere(wrong)[:1].tolist():
        raise InputError(f"{cell(pool, column)}: {readings[pool, column]:g} {fault}")
