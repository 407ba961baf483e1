"""The cycle at which a qPCR crosses its threshold."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Field, field_validator

from pooledcli.common.arrays import Bools, Floats, Ints
from pooledcli.model.operators.base import Matrix
from pooledcli.model.part import Number
from pooledcli.model.readouts.assay import Assay, Response, Size
from pooledcli.model.readouts.base import ALL_POSITIVE, CellName, Readout, refuse

LAST_CYCLE = 40.0
_TYPICAL = 26.0  # The Ct of a drawn positive item, tested alone.
# A background at an earlier Ct may as well be positives: if all pools show it, and if only some do.
_EARLY, _LATE = 28.0, 33.0
_MANY = 9  # Pools with no call. Fewer that show a background may be those of one weak positive.
_CYCLE = float(np.log(2))  # In natural logarithms of the signal.


def signal_of(cycle: float) -> float:
    """In units of what would first show at the last usual cycle."""
    return 2 ** (LAST_CYCLE - cycle) if cycle else 0.0


class Ct(Assay):
    """A Ct of 0, or from `limit` on, is "not detected".

    `sd` is the noise, and `spread` that of the items, in cycles. A pool with no positive reads the
    Ct `background`, or nothing if that is 0.
    """

    kind = "ct"
    sd: Size | None = None
    spread: Size | None = None
    background: Annotated[Number, Field(ge=0, le=70)] | None = None
    limit: Annotated[Number, Field(ge=5, le=70)] | None = None

    @field_validator("background")
    @classmethod
    def _is_a_cycle(cls, background: float | None) -> float | None:
        if background and background < 5:
            raise ValueError("must be the Ct of a negative pool, such as 35, or 0 for none.")
        return background

    @property
    def stated(self) -> Response:
        return Response(
            noise=None if self.sd is None else self.sd * _CYCLE,
            background=None if self.background is None else signal_of(self.background),
            spread=None if self.spread is None else self.spread * _CYCLE,
            limit=self.limit and signal_of(self.limit),
        )

    def contents(self, signal: Floats, rng: np.random.Generator) -> Floats:
        return signal * 2 ** rng.normal(
            0, 2.5 if self.spread is None else self.spread, signal.shape
        )

    def read(self, pools: Matrix, contents: Floats, rng: np.random.Generator) -> Floats:
        loads = self.loads(pools, contents, rng)
        loads += 2 ** (_TYPICAL - self.background) if self.background else 0.0
        noise = rng.normal(0, 0.5 if self.sd is None else self.sd, loads.shape)
        cycles = _TYPICAL - np.log2(np.maximum(loads, 1e-30)) + noise
        return np.where(cycles < (self.limit or LAST_CYCLE), np.maximum(cycles, 3.0), 0.0)

    def signals(self, readings: Floats, sizes: Ints) -> Floats:
        shown = (readings[:, 0] > 0) & (readings[:, 0] < (self.limit or np.inf))
        return np.where(shown, 2 ** (LAST_CYCLE - readings[:, 0]), 0.0)

    def check(self, readings: Floats, pools: Matrix, cell: CellName) -> None:
        wrong = (readings != 0) & np.isfinite(readings) & ((readings < 2) | (readings > 70))
        refuse(wrong, readings, cell, "is no Ct value. Correct it, or check `readout`.")

    def caution(
        self, readings: Floats, sizes: Ints, learnt: Mapping[str, Any], held: Bools, p: int
    ) -> str | None:
        background, shown = learnt.get("background"), self.signals(readings, sizes) > 0
        if background and shown[sizes == 0].any():  # Controls show it too.
            return None
        hits, strays = held.any(), shown & ~held
        if not shown.all():
            # A few pools, or an item's own test, may as well show a weak positive.
            widespread = strays.sum() >= _MANY and not strays[sizes == 1].any()
            if self.background or not (background and strays.any()):
                return None
            if hits and widespread and background >= _LATE:
                return None
            return (
                f"{strays.sum()} pool(s) read about Ct {background:.1f} but hold no item that is "
                "called, and that was taken for a background. If negative pools do read so, state "
                "from which Ct on with `limit`. If they never do, check that each result "
                "stands by its own pool, and give `readout=ct,background=0`."
            )
        if not background:
            return (
                f"{ALL_POSITIVE} If negative pools read a late Ct in your assay, state from which "
                "Ct on with `limit`."
            )
        if self.background or (hits and background >= (_EARLY if strays.sum() >= _MANY else _LATE)):
            return None
        which = "all pools read alike" if not hits else "the weakest pools read early"
        return (
            f"{which}, about Ct {background:.1f}, and that was taken for the background. If "
            "negative pools do read so, state from which Ct on with `limit`. If they read nothing, "
            "every pool is positive: give `readout=ct,background=0`."
        )

    def describe(self, learnt: Response) -> dict[str, object]:
        late = learnt.background and LAST_CYCLE - float(np.log2(learnt.background))
        return {"sd": (learnt.noise or 0) / _CYCLE} | ({"background": late} if late else {})

    def untold(self, *, by_lab: bool = False) -> Readout:
        return Ct(limit=self.limit, background=self.background if by_lab else None)
