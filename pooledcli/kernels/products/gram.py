"""How many tests each two items share, by counting bits. Importing this module loads Numba."""

from typing import Any

import numpy as np
from numba.extending import intrinsic

from pooledcli.common.arrays import Floats, Words
from pooledcli.kernels.jit import kernel


@intrinsic
def _count_ones(typing: Any, word: Any) -> Any:
    return word(word), lambda context, builder, signature, words: builder.ctpop(words[0])


@kernel
def gram(tiles: Words, n: int, p: int) -> Floats:
    """`X.T @ X`, from the tiles of `bits`. Float32 holds such counts exactly."""
    rows, groups = tiles.shape
    tests_of = np.zeros(((rows + 7) >> 3, 8 * groups), np.int64)  # An item's tests, 64 a word.
    for i in range(rows):
        inside = -1 if 8 * i + 8 <= n else (1 << 8 * (n & 7)) - 1
        for g in range(groups):
            tile = np.int64(tiles[i, g]) & inside
            for item in range(8):  # The product gathers the lowest bit of each byte in the top one.
                tests = ((tile >> item & 0x0101010101010101) * 0x0102040810204080) >> 56 & 255
                tests_of[i >> 3, 8 * g + item] |= tests << 8 * (i & 7)

    out, shared = np.empty((p, p), np.float32), np.empty(p, np.int64)
    for j in range(p):
        for k in range(j + 1):
            shared[k] = 0
        for word in range(len(tests_of)):
            own = tests_of[word, j]
            for k in range(j + 1):
                shared[k] += _count_ones(own & tests_of[word, k])
        for k in range(j + 1):
            out[j, k] = out[k, j] = shared[k]
    return out
