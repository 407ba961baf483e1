"""SE's threshold, read off its rows in a summary."""

from typing import NamedTuple

import numpy as np

from pooledcli.common.arrays import Floats
from pooledcli.experiment.report import facts
from pooledcli.experiment.report.figures.axes import Scale, column
from pooledcli.experiment.report.results import Row

LEVEL = 0.99  # Of the overlap. Without noise, SE jumps past it straight to one.
_EXACT = 1 - 1e-7


class Boundary(NamedTuple):
    """Each branch has its places on the two scales. If `exact`, SE makes no error beyond it."""

    branches: list[tuple[Floats, Floats]]
    exact: bool

    def name(self, predictor: str) -> str:
        return f"{predictor}'s threshold" if self.exact else f"{predictor}: overlap {LEVEL:g}"


def boundary(rows: list[Row], along: Scale, across: Scale) -> Boundary:
    """Where the overlaps of one prediction cross `LEVEL`, seeking `along` one scale."""
    lines = facts.grouped((row for row in rows if "mean" in row.numbers), across.place)
    positions = np.array(sorted(lines), float)
    crossings: dict[tuple[bool, int], Floats] = {}  # By direction and count.
    beyond = []
    for index, position in enumerate(positions):
        line = sorted(lines[position], key=along.place)
        x, overlap = along.places(line), column(line, "mean")
        reached = overlap >= LEVEL
        beyond += overlap[reached].tolist()
        for rising in (True, False):
            steps = np.flatnonzero((reached[1:] == rising) & (reached[:-1] != rising))
            for count, k in enumerate(steps):
                branch = crossings.setdefault((rising, count), np.full(len(positions), np.nan))
                jump = max(overlap[k : k + 2]) >= _EXACT
                share = 0.5 if jump else (LEVEL - overlap[k]) / (overlap[k + 1] - overlap[k])
                branch[index] = x[k] + share * (x[k + 1] - x[k])
    # Just past the threshold, SE may run out of iterations on its way to one.
    exact = bool(beyond) and bool(np.mean(np.array(beyond) >= _EXACT) > 0.9)
    return Boundary([(branch, positions) for branch in crossings.values()], exact)
