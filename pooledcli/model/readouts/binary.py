"""Tests that say positive or negative."""

from typing import Annotated

import numpy as np
from pydantic import Field

from pooledcli.common.arrays import Floats, Ints
from pooledcli.model.operators.base import Matrix
from pooledcli.model.part import Number
from pooledcli.model.readouts.base import CellName, Readout, refuse

Accuracy = Annotated[Number, Field(gt=0.5, le=1)]

# The rates of error among which an unknown one is sought, and their prior.
_ERRORS = {0.001: 0.35, 0.005: 0.25, 0.02: 0.2, 0.05: 0.12, 0.12: 0.06, 0.25: 0.02}
_USUAL = 0.98
_YES = "positive|positiv|pos|+|true|yes|y|detected|reactive|present"
_NO = (
    "negative|negativ|neg|-|−|–|false|no|n|not detected|undetected|nd|non-reactive|nonreactive"
    "|absent"
)


class Binary(Readout):
    """`sensitivity` and `specificity` are of one pool's test. Unstated, a drawn one is exact."""

    kind = "binary"
    headings = ("result",)
    words = dict.fromkeys(_YES.split("|"), 1.0) | dict.fromkeys(_NO.split("|"), 0.0)
    axis = "positive (1) or negative (0)"
    surprise = 0.1
    sensitivity: Accuracy | None = None
    specificity: Accuracy | None = None

    def draw(self, pools: Matrix, signal: Floats, rng: np.random.Generator) -> Floats:
        chances = np.where(
            pools.forward(signal) > 0, self.sensitivity or 1, 1 - (self.specificity or 1)
        )
        return (rng.random(chances.shape) < chances).astype(float)

    def log_likelihood(self, readings: Floats, positives: Ints, sizes: Ints, p: int) -> Floats:
        fires = np.where(
            positives > 0, self.sensitivity or _USUAL, 1 - (self.specificity or _USUAL)
        )
        with np.errstate(divide="ignore"):
            return np.log(np.where(readings > 0, fires, 1 - fires))

    def variants(self, readings: Floats, sizes: Ints, p: int) -> list[tuple[Readout, float]]:
        def choices(given: float | None) -> dict[float, float]:
            return {given: 1.0} if given else {1 - error: prior for error, prior in _ERRORS.items()}

        return [
            (Binary(sensitivity=sensitivity, specificity=specificity), first * second)
            for sensitivity, first in choices(self.sensitivity).items()
            for specificity, second in choices(self.specificity).items()
        ]

    def plausible(self, values: Floats) -> bool:
        return bool(np.isin(values, (0, 1)).all())

    def check(self, readings: Floats, pools: Matrix, cell: CellName) -> None:
        wrong = ~np.isin(readings, (0, 1)) & ~np.isnan(readings)
        refuse(wrong, readings, cell, "is neither positive (1) nor negative (0). Check --readout.")

    def exact_range(self, readings: Floats, sizes: Ints) -> tuple[Floats, Floats] | None:
        if self.sensitivity == self.specificity == 1:
            return readings, readings * np.maximum(sizes, 1)[:, None]
        return None

    def untold(self) -> Readout:
        return Binary()

    def stated(self) -> Readout:
        return self

    def on_axis(self, signals: Floats) -> Floats:
        return np.minimum(signals, 1)

    def merge(self, replicates: Floats) -> Floats:
        """The majority. A tie is a missing test."""
        share = replicates.mean(axis=0)
        return np.where(share == 0.5, np.nan, share.round())

    def spell(self, reading: float) -> object:
        return "positive" if reading else "negative"
