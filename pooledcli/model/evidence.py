"""Pools with their readings, and what follows from them without decoding."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pooledcli.common.arrays import Bools, Floats, Ints
from pooledcli.model.band import Blocks
from pooledcli.model.operators.banded import in_blocks
from pooledcli.model.operators.base import Matrix
from pooledcli.model.operators.bits import from_entries
from pooledcli.model.priors.shares import Prior
from pooledcli.model.problem import Observations
from pooledcli.model.readouts.base import Readout


@dataclass(frozen=True)
class Evidence:
    """All that a lab knows: unlike `Observations`, neither the totals nor how pools were drawn.

    `pools` holds 0 and 1. `blocks` is the band that they lie in, if that is known.
    """

    pools: Matrix
    readings: Floats
    readout: Readout
    prior: Prior
    blocks: Blocks | None = None
    prior_given: bool = True  # If not, `prior` is a first guess from the readings.

    @classmethod
    def of(cls, data: Observations) -> "Evidence":
        banded = in_blocks(data.design)
        readout = data.problem.model.readout
        return cls(
            data.design, data.readings, readout, data.prior, banded.blocks if banded else None
        )

    @property
    def n(self) -> int:
        return self.pools.shape[0]

    @property
    def p(self) -> int:
        return self.pools.shape[1]

    @property
    def sizes(self) -> Ints:
        """The items in each pool."""
        return self.pools.pool_sizes

    @property
    def weights(self) -> Ints:
        """The pools of each item."""
        return self.pools.pools_per_item

    @cached_property
    def entries(self) -> Ints:
        return self.pools.unpack()

    @cached_property
    def members(self) -> Any:
        """The entries as a SciPy sparse array, row by row."""
        from scipy import sparse

        items = np.concatenate([np.flatnonzero(row).astype(np.int32) for row in self.entries])
        starts = np.append(0, np.cumsum(self.sizes)).astype(np.int32)
        return sparse.csr_array((np.ones(len(items), np.uint8), items, starts), self.pools.shape)

    def only(self, pools: Bools) -> "Evidence":
        if pools.all():
            return self
        return replace(
            self,
            pools=from_entries(self.entries[pools]),
            readings=self.readings[pools],
            blocks=self.blocks and self.blocks.only(pools, np.ones(self.p, bool)),
        )

    def without(self, pools: list[int] | tuple[int, ...]) -> "Evidence":
        return self.only(~np.isin(np.arange(self.n), pools))

    def among(self, items: Bools) -> "Evidence":
        """Without the other items, which must be in no pool."""
        if items.all():
            return self
        return replace(
            self,
            pools=from_entries(self.entries.compress(items, axis=1)),
            readout=self.readout.among(float(items.mean())),
            prior=self.prior.only(items),
            blocks=self.blocks and self.blocks.only(np.ones(self.n, bool), items),
        )

    @cached_property
    def exact_range(self) -> tuple[Floats, Floats] | None:
        """The least and the most that each pool holds, if the readings can be taken as exact."""
        return self.readout.exact_range(self.readings, self.sizes)

    def as_exact(self) -> "Evidence":
        return replace(self, readout=self.readout.as_exact())

    @property
    def variance(self) -> float | None:
        """Of the noise in one count; None if it is to be learnt, or these are no counts."""
        counts = self.readout.counts
        return counts.known_variance(self.p) if counts else None

    def tables(self) -> Floats:
        """Each pool's log-likelihood of holding 0, 1, ... of a category, pool after pool.

        There is one row for each category that is counted.
        """
        columns = [self.readings] if self.prior.qgt else np.hsplit(self.readings, self.prior.L)
        starts = np.append(0, np.cumsum(self.sizes + 1))
        tables = np.empty((len(columns), starts[-1]))
        for row, readings in zip(tables, columns, strict=True):
            for pools, table in self.readout.tables(readings, self.sizes, self.p):
                row[starts[pools, None] + np.arange(table.shape[1])] = np.maximum(table, -1e9)
        return tables

    def expected(self, probabilities: Floats) -> Floats:
        """What each pool holds on average."""
        return self.pools.forward(probabilities @ self.prior.observed)

    def missed(self, calls: Ints) -> Bools:
        """The pools whose readings, taken as exact, these categories do not reproduce."""
        if self.exact_range is None:
            return np.ones(self.n, bool)
        (least, most), held = self.exact_range, self.pools.forward(self.prior.observed[calls])
        return np.abs(held - np.clip(held, least, most)).max(axis=1) > 1e-6

    def fits(self, calls: Ints) -> bool:
        return not self.missed(calls).any()
