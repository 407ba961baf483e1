"""Concentrations, spot counts, shares of activated cells: any signal that grows with the amount."""

from typing import Annotated

import numpy as np
from pydantic import Field

from pooledcli.common.arrays import Bools, Floats, Ints
from pooledcli.model.operators.base import Matrix
from pooledcli.model.part import Number
from pooledcli.model.readouts.assay import Assay, Size
from pooledcli.model.readouts.base import CellName, Readout, refuse

_TYPICAL = 1_000.0  # The reading of a drawn positive item, tested alone.

Reading = Annotated[Number, Field(ge=0)]


class Amount(Assay):
    """A reading of 0 or less is "not detected".

    `cv` is the noise and `spread` that of the items, in natural logarithms. An empty pool reads
    about `background`, and none more than `ceiling`. An item is positive if it alone would read
    above `cutoff`.
    """

    kind = "amount"
    has_background = True
    cv: Size | None = None
    spread: Size | None = None
    background: Reading | None = None
    ceiling: Annotated[Number, Field(gt=0)] | None = None
    cutoff: Annotated[Number, Field(gt=0)] | None = None

    @property
    def noise(self) -> float | None:
        return self.cv

    @property
    def least_positive(self) -> float | None:
        return self.cutoff

    def draw(self, pools: Matrix, signal: Floats, rng: np.random.Generator) -> Floats:
        spread = 0.8 if self.spread is None else self.spread
        cv = 0.15 if self.cv is None else self.cv
        amounts = signal * np.exp(rng.normal(0, spread, signal.shape))
        loads = _TYPICAL * self.loads(pools, amounts, rng)
        means = loads / (1 + loads / (self.ceiling or np.inf))
        means += 1.0 if self.background is None else self.background
        return means * np.exp(rng.normal(0, cv, means.shape))

    def signals(self, readings: Floats, sizes: Ints) -> Floats:
        return np.maximum(readings[:, 0], 0)

    def detected(self, readings: Floats, sizes: Ints) -> Bools:
        """Above zero, if any pool is not; or else twice what the lowest tenth of the pools read."""
        signals = self.signals(readings, sizes)
        return signals > (2 * np.quantile(signals, 0.1) if signals.all() else 0)

    def check(self, readings: Floats, pools: Matrix, cell: CellName) -> None:
        refuse(np.abs(readings) > 1e30, readings, cell, "is no amount. Correct it.")

    def describe(self, noise: float, background: float, ceiling: float | None) -> dict[str, object]:
        return {"cv": noise, "background": background} | ({"ceiling": ceiling} if ceiling else {})

    def untold(self, *, by_lab: bool = False) -> Readout:
        return Amount(cutoff=self.cutoff)
