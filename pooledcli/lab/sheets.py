"""Drawing the pools of a real experiment."""

import numpy as np

from pooledcli.common.arrays import Ints
from pooledcli.common.errors import InputError
from pooledcli.model.designs.base import Design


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
