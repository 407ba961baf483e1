"""From stored trials to summary.csv, trace.csv and trials.csv."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from pooledcli.common.output import write_csv
from pooledcli.experiment.run.moments import Moments
from pooledcli.experiment.run.stopping import Stopping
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
class Totals:
    """The totals of one curve at one δ."""

    curve: Curve
    delta: float
    stopping: Stopping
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


def stored(store: Store, point: Totals) -> Iterator[tuple[int, Result]]:
    """The results that count. The store may hold later trials, from other runs."""
    rule = point.stopping
    return store.results(rule.key, rule.due if point.curve.estimator else 1)


def collect(spec: Spec, store: Store) -> list[Totals]:
    """The points that have any result."""
    points = [
        Totals(curve, delta, Stopping.after(curve, point_key(curve, delta), store))
        for curve, delta in spec.points()
    ]
    for point in points:
        for _, result in stored(store, point):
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


def write_trials(path: Path, spec: Spec, points: list[Totals], store: Store) -> None:
    extra = extra_columns(spec)
    thresholds = sorted({zeta for curve in spec.curves for zeta in curve.thresholds})
    metrics = [*METRICS, *(rate_name(rate, zeta) for zeta in thresholds for rate in RATES)]
    facts = ["status", "iterations", "seconds", "error"]

    def rows() -> Iterator[list[object]]:
        for point in points:
            curve, delta = point.curve, point.delta
            if curve.estimator:
                start = [*point_cells(curve, delta), *size_cells(curve, delta, extra)]
                for trial, result in stored(store, point):
                    values = map(result.get("metrics", {}).get, metrics)
                    yield [*start, trial, *values, *map(result.get, facts)]

    write_csv(path, [*POINT_COLUMNS, "p", "n", *extra, "trial", *metrics, *facts], rows())
