"""The keys of a spec, and what each may hold. docs/spec.md describes them."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Field

from pooledcli.common.numbers import MAX_GRID, grid, tidy
from pooledcli.common.validation import validate
from pooledcli.experiment.spec.precision import Precision, read_precision
from pooledcli.model.metrics import METRICS
from pooledcli.model.part import Number, Options, Share, Whole

PLOTS = (*METRICS, "tradeoff", "tests", "sensitivity")


def _listed(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


class Range(Options):
    first: Number = Field(alias="from")
    to: Number
    step: Number | None = None
    points: Annotated[Whole, Field(ge=2, le=MAX_GRID)] | None = None


def _grid(value: object) -> object:
    if not isinstance(value, Mapping):
        return _listed(value)
    span = validate(Range, value)
    if span.step is not None and span.points is None:
        return grid(span.first, span.to, span.step)
    if span.points is not None and span.step is None:
        return grid(span.first, span.to, (span.to - span.first) / (span.points - 1))
    raise ValueError("a range needs either 'step' or 'points'.")


Deltas = Annotated[
    list[Annotated[Number, Field(ge=1e-9, le=1e6)]],
    Field(min_length=1, max_length=MAX_GRID + 1),
    BeforeValidator(_grid),
]
Thresholds = Annotated[
    list[Annotated[Number, Field(ge=0, le=1)]], Field(max_length=1001), BeforeValidator(_grid)
]


Tests = Annotated[
    list[Annotated[Whole, Field(ge=1, le=10**9)]],
    Field(min_length=1, max_length=MAX_GRID + 1),
    BeforeValidator(_grid),
]


def _shares(value: object) -> object:
    return None if value == "uniform" else _listed(value)


class Settings(Options):
    """The keys that a panel, a sweep or `--set` may change.

    A design and a read-out check their own keys, once the model is built.
    """

    other_keys: ClassVar = ("name", "title", "version", "sweep", "panels", "estimator")

    model: Literal["pooled", "qgt"] = "pooled"
    L: Whole | None = None
    pi: Annotated[list[Number] | None, BeforeValidator(_shares)] = None
    positives: Whole | None = None
    p: Whole = Field(500, ge=1, le=10**9)
    alpha: Share = 0.5
    delta: Deltas | None = None
    tests: Tests | None = None
    readout: Any = "count"
    noise: Any = None
    design: Any = "bernoulli"
    estimators: Annotated[list[Any], Field(min_length=1), BeforeValidator(_listed)] = Field(
        ["amp", "se"]
    )
    thresholds: Thresholds = Field([])
    iterations: Annotated[Whole, Field(ge=1, le=10**6)] | None = None
    trace: bool = False
    trials: Whole = Field(100, ge=1, le=10**8)
    precision: Annotated[Precision | None, BeforeValidator(read_precision)] = None
    seed: Whole = Field(0, ge=0)
    plot: Literal[PLOTS] = "overlap"  # type: ignore[valid-type]


class SeOptions(Options):
    """`delta` is where to predict, besides the spec's own grid."""

    delta: Deltas | None = None


def fine_grid(deltas: list[float]) -> list[float]:
    """About a hundred round values that span `deltas`."""
    first, last = min(deltas), max(deltas)
    steps = (tidy(digit * 10.0**power) for power in range(-9, 7) for digit in (1, 2, 5))
    return grid(first, last, next(step for step in steps if (last - first) / step < 150))
