"""The cycle at which a qPCR crosses its threshold."""

import numpy as np

from pooledcli.common.arrays import Bools, Floats, Ints
from pooledcli.model.operators.base import Matrix
from pooledcli.model.readouts.assay import Assay, Size
from pooledcli.model.readouts.base import CellName, Readout, refuse

LAST_CYCLE = 40.0
_TYPICAL = 26.0  # The Ct of a drawn positive item, tested alone.


class Ct(Assay):
    """A Ct of 0 is "not detected". `sd` is the noise, and `spread` that of the items, in cycles."""

    kind = "ct"
    has_background = False
    sd: Size | None = None
    spread: Size | None = None

    @property
    def noise(self) -> float | None:
        return None if self.sd is None else self.sd * float(np.log(2))

    def draw(self, pools: Matrix, signal: Floats, rng: np.random.Generator) -> Floats:
        spread = 2.5 if self.spread is None else self.spread
        sd = 0.5 if self.sd is None else self.sd
        loads = self.loads(pools, signal * 2 ** rng.normal(0, spread, signal.shape), rng)
        cycles = _TYPICAL - np.log2(np.maximum(loads, 1e-30)) + rng.normal(0, sd, loads.shape)
        return np.where(cycles < LAST_CYCLE, np.maximum(cycles, 3.0), 0.0)

    def signals(self, readings: Floats, sizes: Ints) -> Floats:
        """In units of what would first show at the last usual cycle."""
        return np.where(readings[:, 0] > 0, 2 ** (LAST_CYCLE - readings[:, 0]), 0.0)

    def detected(self, readings: Floats, sizes: Ints) -> Bools:
        return self.signals(readings, sizes) > 0

    def check(self, readings: Floats, pools: Matrix, cell: CellName) -> None:
        wrong = (readings != 0) & np.isfinite(readings) & ((readings < 2) | (readings > 70))
        refuse(wrong, readings, cell, "is no Ct value. Correct it, or check `readout`.")

    def describe(self, noise: float, background: float, ceiling: float | None) -> dict[str, object]:
        return {"sd": noise / float(np.log(2))}

    def untold(self, *, by_lab: bool = False) -> Readout:
        return Ct()
