"""The threshold over grids of the share of positives and of the noise: a phase boundary."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from pooledcli.common.errors import InputError
from pooledcli.model.problem import Model
from pooledcli.theory.threshold import Target, check_reachable, threshold

MAX_POINTS = 10_000


class Grid(NamedTuple):
    """`models[i][j]` has the i-th of the `shares` and the j-th of the noise `levels`.

    `noise` is the name of those levels. Without a grid of shares, there is one row.
    """

    shares: Sequence[float]
    noise: str
    levels: Sequence[float]
    models: list[list[Model]]

    @classmethod
    def of(
        cls,
        make: Callable[..., Model],
        model: str | None,
        pi: Sequence[float] | float | str | None,
        sigma: Sequence[float],
        lam: Sequence[float],
    ) -> "Grid":
        """Several numbers for `pi` are a grid with the qgt `model`, and otherwise one prior."""
        if len(sigma) > 1 and len(lam) > 1:
            raise InputError("sigma and lambda are two kinds of noise. Give one of them.")
        shares = pi if model == "qgt" and isinstance(pi, list) and len(pi) > 1 else []
        if not 0 < max(len(shares), 1) * len(sigma) * len(lam) <= MAX_POINTS:
            raise InputError(f"the grids must have from 1 to {MAX_POINTS:,} points in all.")
        models = [
            [make(model=model, pi=prior, sigma=one, lam=other) for one in sigma for other in lam]
            for prior in shares or [pi]
        ]
        uniform = len(lam) > 1 or (len(sigma) == 1 and any(lam))
        return cls(shares, "lambda" if uniform else "sigma", lam if uniform else sigma, models)

    @property
    def size(self) -> int:
        return len(self.models) * len(self.levels)

    def thresholds(
        self,
        target: Target,
        *,
        optimal: bool,
        progress: Callable[[int, int], None] = lambda *_: None,
    ) -> list[list[float]]:
        for model in self.models[0]:
            check_reachable(model, target)
        found: list[list[float]] = []
        for row in self.models:
            found.append([])
            for model in row:
                found[-1].append(threshold(model, target, optimal=optimal))
                progress((len(found) - 1) * len(row) + len(found[-1]), self.size)
        return found
