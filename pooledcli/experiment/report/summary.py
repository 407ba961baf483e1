"""From stored trials to summary.csv, trace.csv and trials.csv."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from pooledcli.common.output import write_csv
from pooledcli.experiment.run.store import Store
from pooledcli.experiment.run.tasks import Result, point_key
from pooledcli.experiment.spec.checked import Curve, Spec
from pooledcli.model.metrics import METRICS, RATES, rate_name

POINT_COLUMNS = (
    *("panel", "model", "prior", "noise", "noise_level", "proportion_error", "estimator", "delta"),
)
COLUMNS = (
    *POINT_COLUMNS,
    "metric",
    "threshold",
    "mean",
    "std",
    "sem",
    "trials",
    "failed",
    "p",
    "n",
)


@dataclass
class Moments:
    """Welford's running mean and deviation, so that memory does not grow with the trials."""

    count: int = 0
    mean: float = 0.0
    _squares: float = 0.0

    def add(self, value: float) -> None:
        self.count += 1
        step = value - self.mean
        self.mean += step / self.count
        self._squares += step * (value - self.mean)

    def cells(self) -> tuple[float | None, float | None, float | None]:
        """The mean, the standard deviation and the standard error, as far as they exist."""
        if self.count < 2:
            return self.mean if self.count else None, None, None
        deviation = math.sqrt(self._squares / (self.count - 1))
        return self.mean, deviation, deviation / math.sqrt(self.count)


@dataclass
class Totals:
    """The totals of one curve at one δ."""

    curve: Curve
    delta: float
    metrics: dict[str, Moments] = field(default_factory=lambda: defaultdict(Moments))
    trace: dict[tuple[str, int, int | None], Moments] = field(
        default_factory=lambda: defaultdict(Moments)
    )
    statuses: Counter[str] = field(default_factory=Counter)
    seconds: float = 0.0
    first_error: str = ""
    standard_error: float = 0.0

    def add(self, result: Result) -> None:
        self.statuses[result["status"]] += 1
        self.seconds += result.get("seconds", 0.0)
        self.first_error = self.first_error or result.get("error", "")
        self.standard_error = result.get("standard_error", 0.0)
        for name, value in result.get("metrics", {}).items():
            self.metrics[name].add(value)
        for metric, iteration, block, value in result.get("trace", ()):
            self.trace[metric, iteration, block].add(value)


def stored(store: Store, curve: Curve, delta: float) -> Iterator[tuple[int, Result]]:
    return store.results(point_key(curve, delta), curve.trials if curve.estimator else 1)


def collect(spec: Spec, store: Store) -> list[Totals]:
    """The points that have any result."""
    points = [Totals(curve, delta) for curve, delta in spec.points()]
    for point in points:
        for _, result in stored(store, point.curve, point.delta):
            point.add(result)
    return [point for point in points if point.statuses]


def extra_columns(spec: Spec) -> list[str]:
    return [key for key in spec.swept_keys if key not in COLUMNS]


def point_cells(curve: Curve, delta: float) -> list[object]:
    model = curve.model
    error = float(curve.options.get("proportion_error", 0.0))
    noise = model.readout.summary
    return [curve.panel, model.kind, str(model.prior), *noise, error, curve.label, repr(delta)]


def size_cells(curve: Curve, delta: float, extra: list[str]) -> list[object]:
    n = curve.problem(delta).n if curve.estimator else None
    return [curve.p, n, *map(curve.swept.get, extra)]


def write_summary(path: Path, spec: Spec, points: list[Totals]) -> None:
    extra = extra_columns(spec)
    write_csv(path, [*COLUMNS, *extra], (row for point in points for row in _rows(point, extra)))


def _rows(point: Totals, extra: list[str]) -> Iterator[list[object]]:
    curve = point.curve
    start, end = point_cells(curve, point.delta), size_cells(curve, point.delta, extra)
    counts = [point.statuses.total() if curve.estimator else None, point.statuses["failed"]]
    rates = [(rate, zeta) for zeta in curve.thresholds for rate in RATES]
    for metric, zeta in [*((metric, None) for metric in METRICS), *rates]:
        name = metric if zeta is None else rate_name(metric, zeta)
        if point.metrics and name not in point.metrics:
            continue  # No SE predicts the event that all calls are right, and some predict less.
        mean, deviation, error = point.metrics.get(name, Moments()).cells()
        if metric == "overlap" and point.standard_error:
            error = point.standard_error
        yield [*start, metric, zeta, mean, deviation, error, *counts, *end]


def write_trace(path: Path, spec: Spec, points: list[Totals]) -> None:
    extra = extra_columns(spec)

    def rows() -> Iterator[list[object]]:
        for point in points:
            curve = point.curve
            start, end = point_cells(curve, point.delta), size_cells(curve, point.delta, extra)
            for (metric, iteration, block), moments in point.trace.items():
                trials = moments.count if curve.estimator else None
                yield [*start, iteration, block, metric, *moments.cells(), trials, *end]

    own = ("iteration", "block", "metric", "mean", "std", "sem", "trials", "p", "n")
    write_csv(path, [*POINT_COLUMNS, *own, *extra], rows())


def write_trials(path: Path, spec: Spec, store: Store) -> None:
    extra = extra_columns(spec)
    thresholds = sorted({zeta for curve in spec.curves for zeta in curve.thresholds})
    metrics = [*METRICS, *(rate_name(rate, zeta) for zeta in thresholds for rate in RATES)]
    facts = ["status", "iterations", "seconds", "error"]

    def rows() -> Iterator[list[object]]:
        for curve, delta in spec.points():
            if curve.estimator:
                point = [*point_cells(curve, delta), *size_cells(curve, delta, extra)]
                for trial, result in stored(store, curve, delta):
                    values = map(result.get("metrics", {}).get, metrics)
                    yield [*point, trial, *values, *map(result.get, facts)]

    write_csv(path, [*POINT_COLUMNS, "p", "n", *extra, "trial", *metrics, *facts], rows())
