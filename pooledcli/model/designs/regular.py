"""The design for the bench: few pools an item, and even pools."""

import numpy as np
from pydantic import Field

from pooledcli.model.designs.base import Design
from pooledcli.model.designs.capped import even_pools
from pooledcli.model.operators.base import Matrix
from pooledcli.model.operators.bits import from_entries
from pooledcli.model.part import Whole


class Regular(Design):
    """Every item is in `pools_per_item` pools, and the pools' sizes differ by one at most."""

    kind = "regular"
    pools_per_item: Whole = Field(ge=1)

    def draw(self, n: int, p: int, rng: np.random.Generator) -> Matrix:
        return from_entries(even_pools(n, p, self.pools_per_item, rng))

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
    def flags(self) -> dict[str, object]:
        return {"--kind": self.kind, "--max-pools-per-item": self.pools_per_item}

    def __str__(self) -> str:
        return f"regular ({self.pools_per_item} pools an item)"
