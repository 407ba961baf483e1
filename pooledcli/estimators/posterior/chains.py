"""Running independent samplers until they agree."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import methodcaller
from typing import Any, TypeVar

import numpy as np

from pooledcli.common import threads
from pooledcli.common.arrays import Bools, Floats
from pooledcli.common.interrupts import stop_if_unwanted
from pooledcli.kernels.sampling.tempering import Graph
from pooledcli.model.evidence import Evidence
from pooledcli.model.readouts.base import Readout
from pooledcli.model.readouts.tally import Misfit

_TEMPERED_UP_TO = (
    200  # Pools. With more, tempered chains seldom swap, and each is annealed instead.
)
# The gap between samplers at which they stop grows from the first to the second, as the budget is
# spent. A gap above the second is reported.
_AGREED, _DISAGREED = 0.06, 0.25
_LEAST_SWEEPS, _MOST_SWEEPS = 120, 40_000
_DRAWS = 500  # Kept of each sampler's last round.


class Sampler(ABC):
    """Chains at rising `heats`. `work` is that of one sweep, in steps of about a nanosecond."""

    work: float
    draws: list[Floats]  # Of the last round.

    def __init__(self, heats: Floats, n: int, rng: np.random.Generator) -> None:
        self.ladder, self.heats = heats, heats if n <= _TEMPERED_UP_TO else heats[:1]
        self.order, self.state = (
            np.arange(len(self.heats)),
            rng.integers(2**63, size=1, dtype=np.uint64),
        )

    def warm_up(self, sweeps: int) -> None:
        for heat in self.ladder[::-1]:
            self.run(self.warmed(heat), sweeps // len(self.ladder))

    def advance(self, sweeps: int) -> Floats:
        return self.run(self.heats, sweeps)

    @abstractmethod
    def warmed(self, heat: float) -> Floats:
        """The heats while the coldest chain is at this one."""

    @abstractmethod
    def run(self, heats: Floats, sweeps: int) -> Floats:
        """Each item's probability of being positive, over so many more sweeps."""


Kind = TypeVar("Kind", bound=Sampler)


@dataclass(frozen=True)
class Sample:
    """`disputed` marks the items on which the samplers disagree, having not converged.

    `draws` (draws, p) has states of all items: 0 and 1, or amounts as a test of each alone would
    read them. For each pool, `outliers` is the chance that its reading is wrong. `readout` has its
    open fields filled in. A sampler of amounts also gives what each pool should have read, and the
    `misfit`.
    """

    chances: Floats
    disputed: Bools
    draws: Floats
    outliers: Floats
    readout: Readout
    sweeps: int
    fitted: Floats | None = None
    misfit: Misfit | None = None

    @property
    def probabilities(self) -> Floats:
        return np.column_stack([1 - self.chances, self.chances])


def run(
    start: Callable[[np.random.Generator], Kind], n: int, rng: np.random.Generator, budget: float
) -> tuple[Sequence[Kind], Floats, Bools, int]:
    """The samplers, the mean of their estimates, the items in dispute, and the sweeps of each.

    Each round is as long as all before it. The limit is on work, not time, so results repeat.
    """
    samplers = [start(own) for own in rng.spawn(2 if n <= _TEMPERED_UP_TO else 4)]
    work = samplers[0].work * len(samplers)
    sweeps = int(np.clip(0.004 * budget / work, _LEAST_SWEEPS, _MOST_SWEEPS / 4))
    results: dict[int, Floats] = {}

    def each(step: Callable[[Kind], Any]) -> Floats:
        def part(first: int, last: int) -> None:
            stop_if_unwanted()
            results.update({k: step(samplers[k]) for k in range(first, last)})

        threads.split(part, len(samplers))
        return np.array([results[k] for k in range(len(samplers))])

    each(methodcaller("warm_up", sweeps))
    estimates, done = each(methodcaller("advance", sweeps)), sweeps
    while 2 * done * work <= budget and done < _MOST_SWEEPS:
        enough = _AGREED + (_DISAGREED - _AGREED) * (done * work / budget) ** 0.5
        if np.ptp(estimates, axis=0).max() <= enough:
            break
        # Earlier rounds count for less and less, since they may hold the end of the warm-up.
        estimates = 0.4 * estimates + 0.6 * each(methodcaller("advance", done))
        done *= 2
    return samplers, estimates.mean(axis=0), np.ptp(estimates, axis=0) > _DISAGREED, done


def chunks(sweeps: int, p: int) -> list[int]:
    """Parts of a round, so that their draws take little memory and Ctrl-C is soon heard."""
    size = max(min(2_000_000 // p, 2_000), 2) & ~1
    return [min(size, sweeps - done) for done in range(0, sweeps, size)]


def thinned(draws: Floats, sweeps: int) -> Floats:
    """A chunk's share of the draws that are kept of a round of so many sweeps."""
    return draws[:: -(-sweeps // _DRAWS)].copy()


def graph_of(evidence: Evidence) -> Graph:
    """An unknown share of positives has a Beta prior, and is integrated out."""
    by_pool, p, others = evidence.members, evidence.p, np.arange(evidence.p + 1)
    by_item = by_pool.tocsc()
    odds: Floats = np.zeros(p)
    shares = np.log((others + 1) / (p - others - 1 + evidence.readout.reach.rarity))
    if evidence.prior_given:
        odds, shares = np.diff(evidence.prior.log_chances(p))[:, 0], 0 * shares
    parts = (by_item.indptr, by_item.indices, by_pool.indptr, by_pool.indices)
    return Graph._make([*(part.astype(np.int32) for part in parts), odds, shares])
