"""Drawing the pools of a real experiment, and counts for a dry run."""

import logging

import numpy as np

from pooledcli.common.arrays import Floats, Ints
from pooledcli.common.errors import InputError
from pooledcli.model.band import BandMatrix
from pooledcli.model.designs import Design
from pooledcli.model.matrices import BitMatrix
from pooledcli.model.prior import Prior

log = logging.getLogger("pooledcli")

MAX_ENTRIES = 500_000_000
_FEW_POOLS = 16  # Up to this many pools an item, it pays to keep items from meeting twice.


def check_size(n: int, p: int, place: object) -> None:
    if n * p > MAX_ENTRIES:
        raise InputError(
            f"{place}: {n:,} by {p:,} is over the limit of {MAX_ENTRIES:,} entries. "
            "Split the experiment."
        )


def draw_pools(
    design: Design,
    n: int,
    p: int,
    rng: np.random.Generator,
    pool_size: int | None = None,
    pools_per_item: int | None = None,
) -> Ints:
    """Entries (n, p) with no empty pool and no item left out, within the two caps."""
    band = design.band
    if band and (n < 3 * band.rows or p < band.blocks):
        raise InputError(
            f"this band needs at least {3 * band.rows} tests and {band.blocks} items. "
            "Take fewer blocks."
        )
    drawn = design.draw(n, p, rng)
    assert isinstance(drawn, BitMatrix | BandMatrix)
    entries = drawn.unpack()
    for lines in (entries, entries.T):  # Along the diagonal, which lies within any band.
        empty = np.flatnonzero(~lines.any(axis=1))
        lines[empty, (2 * empty + 1) * lines.shape[1] // (2 * len(lines))] = 1
    largest, most = (int(entries.sum(axis=axis, dtype=np.int32).max()) for axis in (1, 0))
    if largest <= (pool_size or p) and most <= (pools_per_item or n):
        return entries
    if band:
        raise InputError(
            f"this coupled design has pools of up to {largest} items, and up to {most} pools an "
            "item. Lower --alpha, raise the cap, or leave out --omega and --blocks."
        )
    weight = min(pools_per_item or n, n * (pool_size or p) // p, max(round(design.alpha * n), 1))
    if weight < 1:
        raise InputError(
            f"{n:,} pools of at most {pool_size} cannot hold {p:,} items. Take more tests."
        )
    if weight * p < n:
        raise InputError(
            f"{p} items in {weight} pools each cannot fill {n} pools. Take fewer tests."
        )
    return _even_pools(n, p, weight, rng)


def _even_pools(n: int, p: int, weight: int, rng: np.random.Generator) -> Ints:
    """Each item joins `weight` of the emptiest pools, and prefers ones that share no item yet."""
    entries, sizes = np.zeros((n, p), np.uint8), np.zeros(n)
    shared = np.zeros((n, n), np.uint8) if weight <= _FEW_POOLS and n <= 20_000 else None
    for item in rng.permutation(p):
        cost = sizes + 0.01 * rng.random(n)
        if shared is None:
            pools = np.argpartition(cost, weight - 1)[:weight].tolist()
        else:
            pools = []
            for _ in range(weight):
                pools.append(int(cost.argmin()))
                cost += 0.9 / weight * shared[pools[-1]]
                cost[pools[-1]] = np.inf
            shared[np.ix_(pools, pools)] = 1
        entries[pools, item] = 1
        sizes[pools] += 1
    return entries


def twins(entries: Ints) -> int:
    """The number of items that are in just the same pools as an earlier one."""
    columns = np.packbits(entries, axis=0).T
    return len(columns) - len({column.tobytes() for column in columns})


def simulate(
    entries: Ints, prior: Prior, noise_sd: float, rng: np.random.Generator
) -> tuple[Ints, Floats]:
    """Categories (p,) from the prior, and their counts (n, L), or (n, 1) for QGT."""
    truth = prior.draw(entries.shape[1], rng)
    exact = np.column_stack([entries[:, truth == k].sum(axis=1) for k in range(prior.L)])
    counts = exact @ prior.observed
    return truth, counts + noise_sd * rng.standard_normal(counts.shape)
