"""Products with a 0/1 matrix that is stored as bits.

Byte `bits[g, i]` holds items 8g to 8g+7 of test i, lowest bit first. Eight items have only 256
subsets, so a table of their 256 partial sums turns eight additions into one look-up. Four bytes
are handled at once, so `len(bits)` is a multiple of four.

`columns` is a tuple as long as the operand is wide. Its length is part of its type, which has
Numba compile, and unroll, one version for each width. Operands are flat, in row-major order.
"""

import numpy as np

from pooledcli.common.arrays import Bytes, Floats
from pooledcli.kernels.jit import kernel


@kernel
def _fill_table(table: Floats, values: Floats, first: int, columns: tuple[int, ...]) -> None:
    """Sum each subset of the eight rows of `values` from `first` on, nibble by nibble."""
    width = len(columns)
    low, high = table[256 * width : 272 * width], table[272 * width :]
    for c in range(width):
        low[c] = high[c] = 0.0
    for bit in range(4):
        for c in range(width):
            at = (first + bit) * width + c
            a = values[at] if at < len(values) else 0.0
            b = values[at + 4 * width] if at + 4 * width < len(values) else 0.0
            for k in range(1 << bit):
                low[((1 << bit) + k) * width + c] = low[k * width + c] + a
                high[((1 << bit) + k) * width + c] = high[k * width + c] + b
    for h in range(16):
        row = table[16 * h * width : 16 * (h + 1) * width]
        for k in range(16):
            for c in range(width):
                row[k * width + c] = low[k * width + c] + high[h * width + c]


@kernel
def gather(
    bits: Bytes, values: Floats, out: Floats, columns: tuple[int, ...], start: int, stop: int
) -> None:
    """Add tests `start:stop` of `X @ values` to `out`."""
    width = len(columns)
    tables = np.empty((4, 288 * width))
    t0, t1, t2, t3 = tables[0], tables[1], tables[2], tables[3]
    sums = out[start * width : stop * width]
    for g in range(0, len(bits), 4):
        for k in range(4):
            _fill_table(tables[k], values, 8 * (g + k), columns)
        b0, b1 = bits[g, start:stop], bits[g + 1, start:stop]
        b2, b3 = bits[g + 2, start:stop], bits[g + 3, start:stop]
        for i in range(stop - start):
            k0, k1, k2, k3 = b0[i] * width, b1[i] * width, b2[i] * width, b3[i] * width
            for c in range(width):
                sums[i * width + c] += (t0[k0 + c] + t1[k1 + c]) + (t2[k2 + c] + t3[k3 + c])


@kernel
def _drain_bins(bins: Floats, out: Floats, first: int, columns: tuple[int, ...]) -> None:
    """Give each of eight items the total of the bins whose subset holds it; empty the bins."""
    width = len(columns)
    low, high = bins[256 * width : 272 * width], bins[272 * width :]
    for h in range(16):
        row = bins[16 * h * width : 16 * (h + 1) * width]
        for c in range(width):
            total = 0.0
            for k in range(16):
                total += row[k * width + c]
            high[h * width + c] = total
        for k in range(16 * width):
            low[k] += row[k]
    for bit in range(4):
        for c in range(width):
            a = b = 0.0
            for k in range(16):
                if k >> bit & 1:
                    a += low[k * width + c]
                    b += high[k * width + c]
            at = (first + bit) * width + c
            if at < len(out):
                out[at] = a
            if at + 4 * width < len(out):
                out[at + 4 * width] = b
    for k in range(288 * width):
        bins[k] = 0.0


@kernel
def scatter(
    bits: Bytes, values: Floats, out: Floats, columns: tuple[int, ...], start: int, stop: int
) -> None:
    """Write items `32 * start:32 * stop` of `X.T @ values` to `out`."""
    width = len(columns)
    bins = np.zeros((4, 288 * width))
    h0, h1, h2, h3 = bins[0], bins[1], bins[2], bins[3]
    for g in range(4 * start, 4 * stop, 4):
        b0, b1, b2, b3 = bits[g], bits[g + 1], bits[g + 2], bits[g + 3]
        for i in range(len(b0)):
            k0, k1, k2, k3 = b0[i] * width, b1[i] * width, b2[i] * width, b3[i] * width
            for c in range(width):
                value = values[i * width + c]
                h0[k0 + c] += value
                h1[k1 + c] += value
                h2[k2 + c] += value
                h3[k3 + c] += value
        for k in range(4):
            _drain_bins(bins[k], out, 8 * (g + k), columns)
