"""What kind of design this is, from its entries alone and in any order of pools and items."""

from dataclasses import dataclass

import numpy as np

from pooledcli.common.arrays import Bools, Floats, Ints
from pooledcli.model.band import MAX_BLOCKS, Band, Blocks
from pooledcli.model.centring import SelfCentred, observed_moments
from pooledcli.model.designs.base import LEAST_MIXING
from pooledcli.model.evidence import Evidence
from pooledcli.model.operators.banded import BandMatrix, in_blocks
from pooledcli.model.operators.given import MAX_ENTRIES

_MANY_POOLS = 1_000


def large_pools(evidence: Evidence) -> Bools:
    """The pools that hold enough items for AMP's Gaussian sums, and not far fewer than is usual."""
    sizes = evidence.sizes
    usual = np.average(sizes, weights=sizes + 1e-9)
    return sizes >= max(LEAST_MIXING, 0.02 * min(usual, np.quantile(sizes, 0.9)))


def is_sparse(evidence: Evidence) -> bool:
    return bool(evidence.weights.mean() < min(4 * LEAST_MIXING, evidence.n / 4))


def is_large_and_sparse(evidence: Evidence) -> bool:
    """Few items then meet twice, as belief propagation assumes."""
    return evidence.n >= _MANY_POOLS and is_sparse(evidence)


def centred(evidence: Evidence) -> SelfCentred:
    return SelfCentred(evidence.pools.running(), *observed_moments(evidence.pools))


def white_pools(evidence: Evidence) -> Bools | None:
    """The large pools, if they make a dense design of independent entries."""
    large = large_pools(evidence)
    return large if not evidence.blocks and _is_white(evidence.only(large)) else None


def _is_white(evidence: Evidence) -> bool:
    """Whether the design passes for a dense one with independent entries.

    Structure shows as items with unlike numbers of pools, as items that are always together, or
    as a singular value past the edge of the Marchenko-Pastur law.
    """
    n, p = evidence.pools.shape
    if n < 4 * LEAST_MIXING or is_sparse(evidence):
        return False
    mixing = evidence.weights.mean() * (1 - evidence.weights.mean() / n)
    if mixing < LEAST_MIXING or evidence.weights.var() > 2 * mixing:
        return False
    rng, design = np.random.default_rng(0), centred(evidence)
    signatures = evidence.pools.transposed(rng.integers(2**30, size=(n, 2)).astype(float))
    if len(np.unique(signatures @ np.array([1, 1j]))) < p:
        return False
    vector: Floats = rng.standard_normal((p, 1))
    for _ in range(20):
        vector = design.transposed(design.forward(vector / (np.linalg.norm(vector) or 1.0)))
    return bool(np.linalg.norm(vector) < 1.15 * (1 + np.sqrt(p / n)) ** 2)


@dataclass(frozen=True)
class Banded:
    """`matrix` is the design with its `pools` and `items` in these orders."""

    matrix: BandMatrix
    pools: Ints
    items: Ints
    alpha: float


def dense_band(evidence: Evidence) -> Blocks | None:
    """The band that the pools are known or found to lie in, if it is dense enough for AMP."""
    if not evidence.blocks and evidence.n * evidence.p > MAX_ENTRIES and is_sparse(evidence):
        return None
    if evidence.weights.mean() < 2 * LEAST_MIXING or evidence.remembered(white_pools) is not None:
        return None
    large = large_pools(evidence) & (evidence.sizes < evidence.p)
    blocks = evidence.blocks or _find_band(evidence, large)
    if blocks is None or blocks.band.omega < 2:
        return None
    heights, widths = _block_sizes(blocks)
    return blocks if heights.min() >= 3 and widths.min() >= 4 * LEAST_MIXING else None


def arrange(evidence: Evidence) -> Banded:
    """For evidence whose pools all lie in its band."""
    blocks = evidence.blocks
    assert blocks is not None
    heights, widths = _block_sizes(blocks)
    pools, items = (np.argsort(block, kind="stable") for block in (blocks.of_pool, blocks.of_item))
    matrix = in_blocks(evidence.pools)
    if matrix is None:
        bounds = (np.append(0, np.cumsum(sizes)) for sizes in (heights, widths))
        matrix = BandMatrix.pack(evidence.entries[pools].take(items, axis=1), blocks.band, *bounds)
    room = heights @ blocks.band.over_items(widths.astype(float))
    return Banded(matrix, pools, items, float(evidence.sizes.sum() / room))


def _block_sizes(blocks: Blocks) -> tuple[Ints, Ints]:
    """The pools in each block of tests, and the items in each block of items."""
    heights = np.bincount(blocks.of_pool[blocks.of_pool >= 0], minlength=blocks.band.rows)
    return heights, np.bincount(blocks.of_item, minlength=blocks.band.blocks)


def _find_band(evidence: Evidence, candidates: Bools) -> Blocks | None:
    """None unless the `candidates` among the pools make an evenly filled band."""
    if not candidates.any() or (peeled := _peel(core := evidence.only(candidates))) is None:
        return None
    of_item, touches = peeled
    count = len(touches)
    first, last = touches.argmax(axis=0), count - 1 - touches[::-1].argmax(axis=0)
    band = Band(int((last - first).max()) + 1, count)
    row = np.where(last < count - 1, last, first + band.omega - 1)
    room = band.over_items(np.bincount(of_item).astype(float))[row]
    alpha = core.sizes.sum() / room.sum()
    if (np.abs(core.sizes - alpha * room) >= 7 * np.sqrt(room * alpha * (1 - alpha))).any():
        return None
    of_pool = np.full(evidence.n, -1)
    of_pool[candidates] = row
    return Blocks(band, of_pool, of_item)


def _peel(evidence: Evidence) -> tuple[Ints, Bools] | None:
    """Each item's block, and the pools (blocks, n) that each block is in.

    The smallest pools lie at an end of the band and hold just one block. With that block taken
    away, the same is true of the smallest pools among those that held it.
    """
    design, left = evidence.entries, evidence.sizes.copy()
    block = np.full(design.shape[1], -1)
    near = design[:, design[left.argmin()] > 0].any(axis=1)
    touches: list[Bools] = []
    while (near := near & (left > 0)).any() and len(touches) < MAX_BLOCKS:
        # A pool with a stray few left is not of the next block, which at least three pools hold.
        least = np.sort(left[near])[min(2, near.sum() - 1)]
        typical = np.median(left[near & (left < 1.7 * least)])
        members = design[near & (left < 1.45 * typical)].any(axis=0) & (block < 0)
        if members.sum() < 4 * LEAST_MIXING:
            return None
        block[members] = len(touches)
        held = design[:, members].sum(axis=1, dtype=np.int32)
        left, near = left - held, held > 0
        touches.append(near)
    return (block, np.array(touches)) if len(touches) > 1 and block.min() == 0 else None
