"""The band of a spatially coupled design, and a matrix that stores only the band."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pooledcli.common.arrays import Floats, Ints
from pooledcli.model.matrices import BitMatrix

MAX_BLOCKS = 2_000


@dataclass(frozen=True)
class Band:
    """Item block c, of `blocks`, takes part in the test blocks c to c + `omega` - 1."""

    omega: int
    blocks: int

    @property
    def rows(self) -> int:
        return self.blocks + self.omega - 1

    def over_items(self, values: Floats) -> Floats:
        """For each test block, the sum of `values` (blocks, ...) over the item blocks in it."""
        sums = np.zeros((self.rows, *values.shape[1:]))
        for shift in range(self.omega):
            sums[shift : shift + self.blocks] += values
        return sums

    def over_tests(self, values: Floats) -> Floats:
        """For each item block, the sum of `values` (rows, ...) over the test blocks it is in."""
        return np.sum([values[shift : shift + self.blocks] for shift in range(self.omega)], axis=0)


def edges(size: int, parts: int) -> Ints:
    """The bounds of nearly equal parts of `range(size)`."""
    return size * np.arange(parts + 1) // parts


@dataclass(frozen=True)
class BandMatrix:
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
    def pack(cls, entries: np.ndarray, band: Band, tests: Ints, items: Ints) -> "BandMatrix":
        strips = (
            BitMatrix.pack(entries[tests[c] : tests[c + band.omega], first:last])
            for c, (first, last) in enumerate(pairwise(items))
        )
        return cls(band, tests, items, tuple(strips))

    @property
    def shape(self) -> tuple[int, int]:
        return int(self.test_edges[-1]), int(self.item_edges[-1])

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

    def unpack(self) -> np.ndarray:
        entries = np.zeros(self.shape, np.uint8)
        for c, strip in enumerate(self.strips):
            entries[self.tests(c), self.items(c)] = strip.unpack()
        return entries

    def dense(self) -> Floats:
        return self.unpack().astype(float)
