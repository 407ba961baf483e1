"""A spatially coupled design, of which only the band is stored."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from pooledcli.common.arrays import Floats, Ints
from pooledcli.model.band import Band, Blocks, block_of_each, edges
from pooledcli.model.operators.base import Matrix
from pooledcli.model.operators.bits import BitMatrix


@dataclass(frozen=True)
class BandMatrix(Matrix):
    """`strips[c]` holds item block c, in the tests that it may join."""

    band: Band
    test_edges: Ints
    item_edges: Ints
    strips: tuple[BitMatrix, ...]

    @classmethod
    def draw(
        cls, band: Band, n: int, p: int, alpha: float, rng: np.random.Generator
    ) -> "BandMatrix":
        tests, items = edges(n, band.rows), edges(p, band.blocks)
        sizes = zip(tests[band.omega :] - tests[: band.blocks], np.diff(items), strict=True)
        strips = (BitMatrix.draw(int(height), int(width), alpha, rng) for height, width in sizes)
        return cls(band, tests, items, tuple(strips))

    @classmethod
    def pack(cls, entries: Ints, band: Band, tests: Ints, items: Ints) -> "BandMatrix":
        strips = (
            BitMatrix.pack(entries[tests[c] : tests[c + band.omega], first:last])
            for c, (first, last) in enumerate(pairwise(items))
        )
        return cls(band, tests, items, tuple(strips))

    @property
    def shape(self) -> tuple[int, int]:
        return int(self.test_edges[-1]), int(self.item_edges[-1])

    @property
    def blocks(self) -> Blocks:
        return Blocks(self.band, block_of_each(self.test_edges), block_of_each(self.item_edges))

    def running(self) -> "BandMatrix":
        return replace(self, strips=tuple(strip.running() for strip in self.strips))

    def tests(self, block: int) -> slice:
        return slice(self.test_edges[block], self.test_edges[block + self.band.omega])

    def items(self, block: int) -> slice:
        return slice(self.item_edges[block], self.item_edges[block + 1])

    def forward(self, signal: Floats) -> Floats:
        sums = np.zeros((self.shape[0], signal.shape[1]))
        for c, strip in enumerate(self.strips):
            sums[self.tests(c)] += strip.forward(signal[self.items(c)])
        return sums

    def transposed(self, scores: Floats) -> Floats:
        return np.vstack([s.transposed(scores[self.tests(c)]) for c, s in enumerate(self.strips)])

    def unpack(self) -> Ints:
        entries = np.zeros(self.shape, np.uint8)
        for c, strip in enumerate(self.strips):
            entries[self.tests(c), self.items(c)] = strip.unpack()
        return entries


def in_blocks(matrix: Matrix) -> BandMatrix | None:
    """The matrix, if it can be multiplied one block of items at a time."""
    return matrix if isinstance(matrix, BandMatrix) else None
