"""The design for the bench: few pools an item, even pools, and items that seldom meet twice."""

from math import comb

import numpy as np
from pydantic import Field

from pooledcli.common.arrays import Ints
from pooledcli.kernels.sparse import overlaps
from pooledcli.model.designs.algebraic import reed_solomon, steiner
from pooledcli.model.designs.base import Design
from pooledcli.model.designs.capped import even_pools
from pooledcli.model.operators.base import Matrix
from pooledcli.model.operators.bits import from_entries
from pooledcli.model.part import Whole

_SEARCHED_WEIGHT = 16  # With more pools an item, overlaps are alike as they come.
_SEARCH_STEPS = 400_000_000  # For each overlap that is tried: about a second.


class Regular(Design):
    """Every item is in `pools_per_item` pools, and the pools' sizes differ by one at most."""

    kind = "regular"
    limits_overlap = True
    pools_per_item: Whole = Field(ge=1)

    def draw(self, n: int, p: int, rng: np.random.Generator) -> Matrix:
        entries = np.zeros((n, p), np.uint8)
        entries[self._pools(n, p, rng), np.arange(p)[:, None]] = 1
        return from_entries(entries)

    def _pools(self, n: int, p: int, rng: np.random.Generator) -> Ints:
        """Of each item. A construction is used unless a search finds a smaller overlap."""
        weight = self.pools_per_item
        built, overlap = (
            steiner(n, p, weight, rng) or reed_solomon(n, p, weight, rng) or (None, weight)
        )
        # Two items may share t pools only if each can have sets of t + 1 pools to itself.
        possible = [t for t in range(overlap) if p * comb(weight, t + 1) <= comb(n, t + 1)]
        if built is not None and not possible:
            return built
        pools = np.argwhere(even_pools(n, p, weight, rng).T)[:, 1].reshape(p, weight).copy()
        state = rng.integers(2**63, size=1, dtype=np.uint64)
        for most in possible[:4] if weight <= _SEARCHED_WEIGHT else ():
            if overlaps.thin_out(pools, n, most, min(_SEARCH_STEPS, 2_000_000 * p), state):
                return pools
        return pools if built is None else built

    def objection(self, n: int, p: int) -> str | None:
        if self.pools_per_item > n:
            return f"an item cannot join {self.pools_per_item} of {n} pools. Take more tests."
        if self.pools_per_item * p < n:
            return (
                f"{p} items in {self.pools_per_item} pools each cannot fill {n} pools. "
                "Take fewer tests."
            )
        return None

    @property
    def options(self) -> dict[str, object]:
        return {"kind": self.kind, "max_pools_per_item": self.pools_per_item}

    def __str__(self) -> str:
        return f"regular ({self.pools_per_item} pool{'s' * (self.pools_per_item > 1)} an item)"
