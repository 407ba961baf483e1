"""A checked experiment: its curves and the points on them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from pooledcli.common.plugins import Plugin
from pooledcli.estimators.algorithm import Algorithm
from pooledcli.estimators.base import Estimator
from pooledcli.experiment.spec.precision import Precision
from pooledcli.model.problem import Model, Problem


@dataclass(frozen=True)
class Curve:
    """One estimator or prediction, under one setting, over a grid of δ.

    `swept` has the value of each swept key, as text. With a `precision`, `trials` is the most.
    """

    panel: str
    swept: dict[str, str]
    name: str
    label: str
    algorithm: Algorithm
    model: Model
    p: int
    deltas: tuple[float, ...]
    thresholds: tuple[float, ...]
    iterations: int
    trials: int
    seed: int
    trace: bool
    precision: Precision | None = None

    def problem(self, delta: float) -> Problem:
        return Problem(self.model, self.p, round(delta * self.p))

    @property
    def options(self) -> dict[str, Any]:
        return self.algorithm.options

    @property
    def plugins(self) -> list[Plugin]:
        return [value for value in self.options.values() if isinstance(value, Plugin)]

    @property
    def estimator(self) -> Estimator | None:
        """None for a prediction, which has no trials."""
        return self.algorithm if isinstance(self.algorithm, Estimator) else None

    def __str__(self) -> str:
        swept = "".join(f", {key} = {value}" for key, value in self.swept.items())
        return f"{self.label} (panel {self.panel}{swept})"


@dataclass(frozen=True)
class Panel:
    title: str
    plot: str
    against: str = "delta"  # What the horizontal axis shows: delta or tests.


@dataclass(frozen=True)
class Spec:
    """`resolved` has every setting of every panel and sweep, with the defaults filled in."""

    name: str
    title: str
    panels: dict[str, Panel]
    curves: tuple[Curve, ...]
    resolved: list[dict[str, Any]]

    def points(self) -> Iterator[tuple[Curve, float]]:
        return ((curve, delta) for curve in self.curves for delta in curve.deltas)

    @property
    def swept_keys(self) -> list[str]:
        return list(dict.fromkeys(key for curve in self.curves for key in curve.swept))
