"""A prior that differs from item to item."""

from dataclasses import dataclass, field

import numpy as np

from pooledcli.common.arrays import Bools, Floats, Ints
from pooledcli.model.priors.shares import Posterior, Prior


def normalised(logits: Floats) -> Floats:
    """Probabilities from their logarithms (p, L), which may lack a constant in each row."""
    weights = np.exp(np.maximum(logits - logits.max(axis=1, keepdims=True), -300))
    return weights / weights.sum(axis=1, keepdims=True)


@dataclass(frozen=True, eq=False)
class ItemPrior(Prior):
    """`chances` (p, L) has each item's probabilities, all above zero, and `pi` their mean."""

    chances: Floats = field(kw_only=True)
    alike = False

    @classmethod
    def of(cls, chances: Floats, *, qgt: bool) -> "ItemPrior":
        chances = np.maximum(chances / chances.sum(axis=1, keepdims=True), 1e-12)
        return cls(tuple(chances.mean(axis=0).tolist()), qgt, chances=chances)

    def log_chances(self, p: int) -> Floats:
        return np.log(self.chances)

    def only(self, items: Bools | Ints | slice) -> "ItemPrior":
        return ItemPrior.of(self.chances[items], qgt=self.qgt)

    def draw(self, p: int, rng: np.random.Generator) -> Ints:
        return (self.chances[:, :-1].cumsum(axis=1) <= rng.random((p, 1))).sum(axis=1)

    def posterior(self, field: Floats, precision: Floats) -> Floats:
        return super().posterior(field + self._tilt(), precision)

    def denoise(self, field: Floats, precision: Floats) -> Posterior:
        return super().denoise(field + self._tilt(), precision)

    def uninformed(self, p: int) -> Posterior:
        d = self.L - 1
        return self.denoise(np.zeros((p, d)), np.zeros((d, d)))

    def _tilt(self) -> Floats:
        """The field (p, d) that turns `pi` into each item's own prior."""
        centred = self.points - self.points.mean(axis=0)
        return (np.log(self.chances) - self.log_pi) @ np.linalg.pinv(centred).T
