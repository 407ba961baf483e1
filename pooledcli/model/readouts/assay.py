"""Read-outs of how much a pool holds, where each positive item has an unknown amount."""

from abc import ABC, abstractmethod
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from pooledcli.common.arrays import Floats, Ints
from pooledcli.model.operators.base import Matrix
from pooledcli.model.part import Number
from pooledcli.model.priors.shares import Shares
from pooledcli.model.readouts.base import Reach, Readout

Size = Annotated[Number, Field(ge=0, le=100)]


class Assay(Readout, ABC):
    """`outliers` is the chance that a drawn pool fails, and that it is false.

    With `dilution`, a pool reads the mean of its items, and without it their sum.
    """

    reach = Reach(bits=1.25, load=1.0, rarity=20)
    has_background: ClassVar[bool]  # And a ceiling.
    outliers: Annotated[Number, Field(ge=0, le=0.5)] | None = None
    dilution: bool | None = None

    @property
    @abstractmethod
    def noise(self) -> float | None:
        """The standard deviation of a signal's natural logarithm, if it is stated."""

    @property
    def least_positive(self) -> float | None:
        """The amount above which an item is positive, if any will not do."""
        return None

    @abstractmethod
    def describe(self, noise: float, background: float, ceiling: float | None) -> dict[str, object]:
        """What a decoder has learnt, under the names of the fields."""

    def loads(self, pools: Matrix, amounts: Floats, rng: np.random.Generator) -> Floats:
        """What each pool holds (n, 1), with its failed and false ones."""
        loads, sizes = pools.forward(amounts), np.maximum(pools.pool_sizes, 1)[:, None]
        failed, false = rng.random((2, *loads.shape)) < (self.outliers or 0)
        stray = np.exp(rng.normal(0, 1, loads.shape))
        loads = np.where(false, stray, np.where(failed, 0, loads))
        return loads if self.dilution is False else loads / sizes

    def guess_prior(self, readings: Floats, sizes: Ints, p: int) -> Shares:
        quiet = (np.sum(~self.detected(readings, sizes)) + 0.5) / (len(sizes) + 1)
        return Shares.defective(float(np.clip(-np.log(quiet) / max(sizes.mean(), 1), 0.5 / p, 0.5)))

    def reported(self, p: int) -> tuple[float, dict[str, Any]]:
        settings, shown = self.settings, ("sd", "cv", "background", "ceiling", "dilution")
        return 0.0, {name: settings[name] for name in shown if name in settings}
