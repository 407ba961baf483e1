"""What kind of design this is, from its entries alone and in any order of pools and items."""

from dataclasses import dataclass

import numpy as np

from pooledcli.common.arrays import Bools, Floats, Ints
from pooledcli.lab.decoding.evidence import Evidence
from pooledcli.model.band import MAX_BLOCKS, Band, BandMatrix
from pooledcli.model.centring import SelfCentred
from pooledcli.model.designs import LEAST_MIXING


def mixed_pools(evidence: Evidence) -> Bools:
    """The pools that hold enough items, and leave out enough, for AMP's Gaussian sums."""
    return evidence.sizes * (1 - evidence.sizes / evidence.design.shape[1]) >= LEAST_MIXING


def is_sparse(evidence: Evidence) -> bool:
    return bool(evidence.weights.mean() < min(4 * LEAST_MIXING, len(evidence.design) / 4))


def centred(evidence: Evidence) -> SelfCentred:
    density = evidence.sizes / evidence.design.shape[1]
    return SelfCentred(evidence.matrix, density, density * (1 - density))


def is_white(evidence: Evidence) -> bool:
    """Whether the design passes for a dense one with independent entries.

    Structure shows as items with unlike numbers of pools, as items that are always together, or
    as a singular value past the edge of the Marchenko-Pastur law.
    """
    n, p = evidence.design.shape
    if n < 4 * LEAST_MIXING or is_sparse(evidence):
        return False
    mixing = evidence.weights.mean() * (1 - evidence.weights.mean() / n)
    if mixing < LEAST_MIXING or evidence.weights.var() > 2 * mixing:
        return False
    rng, design = np.random.default_rng(0), centred(evidence)
    signatures = evidence.matrix.transposed(rng.integers(2**30, size=(n, 2)).astype(float))
    if len(np.unique(signatures, axis=0)) < p:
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


def find_band(evidence: Evidence) -> Banded | None:
    """The band of a coupled design, or None if the design is not a dense, even band."""
    design = evidence.design
    if evidence.weights.mean() < 2 * LEAST_MIXING or not evidence.sizes.all():
        return None
    if (peeled := _peel(evidence)) is None:
        return None
    block, touches = peeled
    blocks = len(touches)
    first, last = touches.argmax(axis=0), blocks - 1 - touches[::-1].argmax(axis=0)
    band = Band(int((last - first).max()) + 1, blocks)
    row = np.where(last < blocks - 1, last, first + band.omega - 1)
    heights, widths = np.bincount(row, minlength=band.rows), np.bincount(block)
    room = band.over_items(widths.astype(float))[row]
    alpha = evidence.sizes.sum() / room.sum()
    spread = np.sqrt(room * alpha * (1 - alpha))
    even = (np.abs(evidence.sizes - alpha * room) < 7 * spread).all()
    if band.omega < 2 or heights.min() < 3 or not even:
        return None
    pools, items = np.argsort(row, kind="stable"), np.argsort(block, kind="stable")
    edges = (np.append(0, np.cumsum(sizes)) for sizes in (heights, widths))
    matrix = BandMatrix.pack(design[pools].take(items, axis=1), band, *edges)
    return Banded(matrix, pools, items, float(alpha))


def _peel(evidence: Evidence) -> tuple[Ints, Bools] | None:
    """Each item's block, and the pools (blocks, n) that each block is in.

    The smallest pools lie at an end of the band and hold just one block. With that block taken
    away, the same is true of the smallest pools among those that held it.
    """
    design, left = evidence.design, evidence.sizes.copy()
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
