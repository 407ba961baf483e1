"""Design matrices as operators, so that an algorithm need not know how one is stored."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np

from pooledcli.common import threads
from pooledcli.common.arrays import Bytes, Floats
from pooledcli.kernels import bits

_WIDEST = 4  # More columns at once would push the look-up tables out of the first-level cache.
_THREADED_BYTES = 1 << 20  # Below this, waking a thread costs more than it saves.
_DRAW_BYTES = 1 << 18


class Matrix(Protocol):
    @property
    def shape(self) -> tuple[int, int]:
        """(n, p): tests by items."""

    def forward(self, signal: Floats) -> Floats:
        """X @ signal, from (p, k) to (n, k)."""

    def transposed(self, scores: Floats) -> Floats:
        """X.T @ scores, from (n, k) to (p, k)."""

    def dense(self) -> Floats:
        """X as an array (n, p)."""


@dataclass(frozen=True)
class DenseMatrix:
    entries: Floats

    @property
    def shape(self) -> tuple[int, int]:
        return self.entries.shape[0], self.entries.shape[1]

    def forward(self, signal: Floats) -> Floats:
        return self.entries @ signal

    def transposed(self, scores: Floats) -> Floats:
        return self.entries.T @ scores

    def dense(self) -> Floats:
        return self.entries


@dataclass(frozen=True)
class BitMatrix:
    """A 0/1 matrix at one bit an entry, laid out as `kernels.bits` describes."""

    packed: Bytes
    shape: tuple[int, int]

    @classmethod
    def pack(cls, entries: np.ndarray) -> "BitMatrix":
        n, p = entries.shape
        packed = np.zeros((_groups(p), n), np.uint8)
        packed[: -(-p // 8)] = np.packbits(entries != 0, axis=1, bitorder="little").T
        return cls(packed, (n, p))

    @classmethod
    def draw(cls, n: int, p: int, alpha: float | Floats, rng: np.random.Generator) -> "BitMatrix":
        """Independent Bernoulli entries, with one `alpha` or one for each test, to 32 bits.

        OR with a fair bit takes a probability q to (1+q)/2, and AND takes it to q/2. So the
        binary digits of α, last first, spell out how to combine random bytes: one for α = 1/2.
        """
        numerators = np.clip(np.round(np.atleast_1d(alpha) * 2**32), 1, 2**32 - 1).astype(np.int64)
        used = int(np.bitwise_or.reduce(numerators))
        places = range((used & -used).bit_length() - 1, 32)
        digits = [(255 * (numerators >> place & 1)).astype(np.uint8) for place in places]

        packed = np.empty((_groups(p), n), np.uint8)
        step = max(1, _DRAW_BYTES // n)
        for start in range(0, len(packed), step):
            block = packed[start : start + step]
            np.bitwise_and(_fair_bytes(block.shape, rng), digits[0], out=block)
            for digit in digits[1:]:
                fair = _fair_bytes(block.shape, rng)
                block[:] = (block & fair) | (digit & (block | fair))
        return cls(packed, (n, p))

    def forward(self, signal: Floats) -> Floats:
        n = self.shape[0]
        return self._product(bits.gather, signal, n, n)

    def transposed(self, scores: Floats) -> Floats:
        return self._product(bits.scatter, scores, self.shape[1], len(self.packed) // 4)

    def dense(self) -> Floats:
        rows = np.ascontiguousarray(self.packed.T)
        return np.unpackbits(rows, axis=1, count=self.shape[1], bitorder="little").astype(float)

    def _product(self, loop: Callable[..., None], operand: Floats, rows: int, parts: int) -> Floats:
        """Each output entry is summed by one thread, so the thread count changes no digit."""
        width = operand.shape[1]
        if width > _WIDEST:
            slices = (operand[:, k : k + _WIDEST] for k in range(0, width, _WIDEST))
            return np.hstack([self._product(loop, part, rows, parts) for part in slices])
        out = np.zeros((rows, width))
        flat = operand.astype(float, copy=False).ravel()
        if self.packed.size < _THREADED_BYTES:
            loop(self.packed, flat, out.ravel(), (0,) * width, 0, parts)
        else:
            threads.split(partial(loop, self.packed, flat, out.ravel(), (0,) * width), parts)
        return out


def _groups(p: int) -> int:
    return 4 * -(-p // 32)


def _fair_bytes(shape: tuple[int, ...], rng: np.random.Generator) -> Bytes:
    size = shape[0] * shape[1]
    return rng.bit_generator.random_raw(-(-size // 8)).view(np.uint8)[:size].reshape(shape)
