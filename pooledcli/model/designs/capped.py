"""What `pooled design` draws under caps when no `--kind` is given."""

import numpy as np

from pooledcli.common.arrays import Ints
from pooledcli.common.errors import InputError
from pooledcli.model.designs.base import Design
from pooledcli.model.designs.bernoulli import Bernoulli
from pooledcli.model.operators.base import Matrix
from pooledcli.model.operators.bits import from_entries
from pooledcli.model.part import Share, Whole

_FEW_POOLS = 16  # Up to this many pools an item, it pays to keep items from meeting twice.


class Capped(Design):
    """Bernoulli if that keeps within the caps. Otherwise each item joins equally many pools.

    Labs have pipetted its sheets, so its use of the random numbers must never change.
    """

    kind = "capped"
    alpha: Share = 0.5
    max_pool_size: Whole | None = None
    max_pools_per_item: Whole | None = None

    def draw(self, n: int, p: int, rng: np.random.Generator) -> Matrix:
        size, joins = self.max_pool_size or p, self.max_pools_per_item or n
        drawn = Bernoulli(alpha=self.alpha).sheet(n, p, rng)
        if drawn.pool_sizes.max() <= size and drawn.pools_per_item.max() <= joins:
            return drawn
        weight = min(joins, n * size // p, max(round(self.alpha * n), 1))
        if weight < 1:
            raise InputError(
                f"{n:,} pools of at most {size} cannot hold {p:,} items. Take more tests."
            )
        if weight * p < n:
            raise InputError(
                f"{p} items in {weight} pools each cannot fill {n} pools. Take fewer tests."
            )
        return from_entries(even_pools(n, p, weight, rng))


def even_pools(n: int, p: int, weight: int, rng: np.random.Generator) -> Ints:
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
