"""Maps from scores onto the items' simplices and their corners."""

import numpy as np

from pooledcli.common.arrays import Floats, Ints
from pooledcli.kernels.jit import inner, kernel


@inner
def _level(row: Floats) -> float:
    """What to subtract so that the positive parts sum to one, by Michelot's iteration."""
    level, active = -np.inf, len(row) + 1
    while True:
        total, count = 0.0, 0
        for k in range(len(row)):
            above = row[k] > level
            total += row[k] if above else 0.0
            count += above
        if count >= active:
            return level
        level, active = (total - 1.0) / count, count


@kernel
def project(rows: Floats) -> Floats:
    """The nearest probability vector to each row (p, L)."""
    p, L = rows.shape
    out = np.empty((p, L))
    for j in range(p):
        level = _level(rows[j])
        for k in range(L):
            out[j, k] = max(rows[j, k] - level, 0.0)
    return out


@kernel
def sweep(
    B: Floats, gradient: Floats, lag: Floats, gram: Floats, mean: Floats, held: float, relax: float
) -> None:
    """Move each item of B (L, p) down a quadratic with the Hessian `gram`, all in place.

    The part `held * outer(mean, mean)` of the Hessian acts late: `lag` (L,) is the change in
    `B @ mean` that it has not answered yet. `relax` lengthens each move.
    """
    L, p = B.shape
    aim = np.empty(L)
    for j in range(p):
        step = relax / max(gram[j, j] - held * mean[j] ** 2, 1e-3)
        for k in range(L):
            aim[k] = B[k, j] - step * (gradient[k, j] - held * mean[j] * lag[k])
        level = _level(aim)
        for k in range(L):
            move = max(aim[k] - level, 0.0) - B[k, j]
            if abs(move) > 1e-14:
                B[k, j] += move
                lag[k] += move * mean[j]
                single = np.float32(move)
                for other in range(p):
                    gradient[k, other] += single * gram[j, other]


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
