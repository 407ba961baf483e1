"""Maps from scores onto the items' simplices and their corners."""

import numpy as np

from pooledcli.common.arrays import Floats, Ints
from pooledcli.kernels.jit import kernel


@kernel
def project(rows: Floats) -> Floats:
    """The nearest probability vector to each row (p, L), by Michelot's iteration."""
    p, L = rows.shape
    out = np.empty((p, L))
    for j in range(p):
        level, active = -np.inf, L + 1
        while True:
            total, count = 0.0, 0
            for k in range(L):
                above = rows[j, k] > level
                total += rows[j, k] if above else 0.0
                count += above
            if count >= active:
                break
            level, active = (total - 1.0) / count, count
        for k in range(L):
            out[j, k] = max(rows[j, k] - level, 0.0)
    return out


@kernel
def assign_in_order(order: Ints, totals: Ints) -> Ints:
    """Walk flat (item, category) indices; take a pair if the item is free and there is room."""
    L = len(totals)
    labels, room = np.full(len(order) // L, -1), totals.copy()
    for index in order:
        item, category = divmod(index, L)
        if labels[item] < 0 and room[category] > 0:
            labels[item] = category
            room[category] -= 1
    return labels
