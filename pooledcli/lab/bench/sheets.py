"""Drawing the pools of a real experiment, judging them, and making up their results."""

from dataclasses import dataclass

import numpy as np

from pooledcli.common.arrays import Ints
from pooledcli.common.errors import InputError
from pooledcli.model.designs.base import Design
from pooledcli.model.operators.bits import from_entries
from pooledcli.model.priors.base import Categorical
from pooledcli.model.problem import Instance, Model, Problem
from pooledcli.model.readouts.base import Readout


@dataclass(frozen=True)
class Sheet:
    """A design with its pools as rows."""

    entries: Ints
    pools: list[str]
    items: list[str]


def draw_sheet(
    design: Design,
    n: int,
    p: int,
    seed: int,
    max_pool_size: int | None = None,
    max_pools_per_item: int | None = None,
) -> Ints:
    """Entries (n, p). A sheet that breaks a cap is refused."""
    if objection := design.sheet_objection(n, p):
        raise InputError(f"the {design.kind} design: {objection}")
    pools = design.sheet(n, p, np.random.default_rng(seed))
    largest, most = pools.pool_sizes.max(), pools.pools_per_item.max()
    if largest > (max_pool_size or p) or most > (max_pools_per_item or n):
        raise InputError(
            f"this {design.kind} design has pools of up to {largest} items, and up to {most} pools "
            "an item. Raise the cap, or take a sparser design."
        )
    return pools.unpack()


def twins(entries: Ints) -> int:
    """The number of items that are in just the same pools as an earlier one."""
    columns = np.packbits(entries, axis=0).T
    return len(columns) - len({column.tobytes() for column in columns})


def overlap(entries: Ints) -> int:
    """The most pools that any two items share."""
    from scipy import sparse

    pools = sparse.csc_array(entries, dtype=np.int32)
    most, step = 0, max(10**7 // entries.shape[1], 1)
    for start in range(0, entries.shape[1], step):
        shared = (pools[:, start : start + step].T @ pools).tocoo()
        most = max(most, int(shared.data[shared.row + start != shared.col].max(initial=0)))
    return most


def guaranteed_positives(entries: Ints, shared: int) -> int:
    """So many positives cannot cover all pools of another item, which is therefore cleared."""
    p, fewest = entries.shape[1], int(entries.sum(axis=0, dtype=np.int32).min())
    return min((fewest - 1) // shared, p) if shared else p


def simulate_sheet(entries: Ints, prior: Categorical, readout: Readout, seed: int) -> Instance:
    if objection := readout.objection(prior):
        raise InputError(objection)
    rng = np.random.default_rng([seed, 1])  # Not the stream that drew the design from this seed.
    n, p = entries.shape
    return Problem(Model(prior, readout), p, n).simulate(rng, from_entries(entries))
