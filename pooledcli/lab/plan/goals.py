"""What a plan may aim for: how to predict it, to measure it, and to tell that it is met."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from math import ceil, log
from typing import NamedTuple

import numpy as np

from pooledcli.common.arrays import Floats, Ints
from pooledcli.common.errors import InputError
from pooledcli.model.metrics import rate_name

_Z = 1.96
THRESHOLDS = (0.001, 0.003, 0.01, 0.02, 0.03, *(k / 20 for k in range(1, 20)), 0.97, 0.99, 0.999)


class Interval(NamedTuple):
    """A mean over the trials, with its 95% confidence interval."""

    mean: float
    low: float
    high: float


class Assessment(NamedTuple):
    """`met`: the whole interval meets the goal. `threshold` is the ζ that suits the rates best."""

    metrics: dict[str, Interval]
    met: bool
    threshold: float | None = None


class Goal(ABC):
    usual_trials = fewest_trials = 200

    @property
    @abstractmethod
    def limits(self) -> dict[str, float]:
        """The value that each metric must reach."""

    @abstractmethod
    def predicted(self, metrics: dict[str, float], p: int) -> bool:
        """Whether the metrics of state evolution meet it."""

    @abstractmethod
    def measure(self, probabilities: Floats, calls: Ints, truth: Ints) -> Floats | float: ...

    @abstractmethod
    def read(self, values: Floats) -> Assessment:
        """From the measures of all trials so far."""

    @abstractmethod
    def hopeless(self, values: Floats, trials: int) -> bool:
        """Whether the rest of the `trials` are not worth running."""


@dataclass(frozen=True)
class Exact(Goal):
    success: float

    @property
    def usual_trials(self) -> int:  # type: ignore[override]
        return max(ceil(10 / (1 - self.success) - 1e-6), 100)

    @property
    def fewest_trials(self) -> int:  # type: ignore[override]
        """The fewest with which the interval can meet it."""
        return max(ceil(_Z**2 * self.success / (1 - self.success)), 20)

    @property
    def limits(self) -> dict[str, float]:
        return {"exact": self.success}

    def predicted(self, metrics: dict[str, float], p: int) -> bool:
        return metrics["error_rate"] * p <= -log(self.success)

    def measure(self, probabilities: Floats, calls: Ints, truth: Ints) -> float:
        return float((calls == truth).all())

    def read(self, values: Floats) -> Assessment:
        found = _wilson(values.sum(), len(values))
        return Assessment({"exact": found}, found.low >= self.success)

    def hopeless(self, values: Floats, trials: int) -> bool:
        failures = len(values) - values.sum()
        return bool(failures and _wilson(trials - failures, trials).low < self.success)

    def __str__(self) -> str:
        return f"exact recovery with probability {self.success:g}"


@dataclass(frozen=True)
class ErrorRate(Goal):
    most: float
    fewest_trials = 30

    @property
    def limits(self) -> dict[str, float]:
        return {"error_rate": self.most}

    def predicted(self, metrics: dict[str, float], p: int) -> bool:
        return metrics["error_rate"] <= self.most

    def measure(self, probabilities: Floats, calls: Ints, truth: Ints) -> float:
        return float(np.mean(calls != truth))

    def read(self, values: Floats) -> Assessment:
        found = _interval(values)
        return Assessment({"error_rate": found}, found.high <= self.most)

    def hopeless(self, values: Floats, trials: int) -> bool:
        return _beyond(values, self.most, trials)

    def __str__(self) -> str:
        return f"an error rate of at most {self.most:g}"


@dataclass(frozen=True)
class Rates(Goal):
    """A measure is (thresholds, 2), with FPR first."""

    fpr: float
    fnr: float
    fewest_trials = 30

    @property
    def limits(self) -> dict[str, float]:
        return {"fpr": self.fpr, "fnr": self.fnr}

    def predicted(self, metrics: dict[str, float], p: int) -> bool:
        return any(
            all(metrics[rate_name(rate, zeta)] <= most for rate, most in self.limits.items())
            for zeta in THRESHOLDS
        )

    def measure(self, probabilities: Floats, calls: Ints, truth: Ints) -> Floats:
        wrong = (probabilities[:, 1:] > np.array(THRESHOLDS)) != truth[:, None]
        return np.column_stack(
            [wrong[truth == k].sum(axis=0) / max((truth == k).sum(), 1) for k in (0, 1)]
        )

    def _best(self, values: Floats) -> int:
        excess = (values.mean(axis=0) / (self.fpr, self.fnr)).max(axis=1)
        return int(np.argmin(excess + 1e-9 * np.abs(np.array(THRESHOLDS) - 0.5)))

    def read(self, values: Floats) -> Assessment:
        best = self._best(values)
        fpr, fnr = map(_interval, values[:, best].T)
        met = fpr.high <= self.fpr and fnr.high <= self.fnr
        return Assessment({"fpr": fpr, "fnr": fnr}, met, THRESHOLDS[best])

    def hopeless(self, values: Floats, trials: int) -> bool:
        fpr, fnr = values[:, self._best(values)].T
        return _beyond(fpr, self.fpr, trials) or _beyond(fnr, self.fnr, trials)

    def __str__(self) -> str:
        return f"FPR at most {self.fpr:g} and FNR at most {self.fnr:g}"


def make_goal(
    success: float | None,
    error_rate: float | None,
    fpr: float | None,
    fnr: float | None,
    *,
    qgt: bool,
) -> Goal:
    for name, value in {
        "success": success,
        "error-rate": error_rate,
        "fpr": fpr,
        "fnr": fnr,
    }.items():
        if value is not None and not 0 < value < 1:
            raise InputError(f"--{name} must lie between 0 and 1, not {value:g}.")
    if sum(map(bool, (success, error_rate, fpr or fnr))) > 1:
        raise InputError("give one target: --success, --error-rate, or --fpr with --fnr.")
    if fpr or fnr:
        if not (fpr and fnr and qgt):
            raise InputError("--fpr and --fnr go together, and with one defective share for --pi.")
        return Rates(fpr, fnr)
    return ErrorRate(error_rate) if error_rate else Exact(success or 0.95)


def _wilson(successes: float, trials: int) -> Interval:
    share, total = successes / trials, trials + _Z**2
    centre, half = (
        (successes + _Z**2 / 2) / total,
        _Z * np.sqrt(successes * (1 - share) + _Z**2 / 4) / total,
    )
    return Interval(float(share), max(float(centre - half), 0.0), min(float(centre + half), 1.0))


def _interval(values: Floats) -> Interval:
    mean = float(values.mean())
    half = _Z * float(values.std(ddof=1)) / len(values) ** 0.5 if len(values) > 1 else 1.0
    return Interval(mean, max(mean - half, 0.0), min(mean + half, 1.0))


def _beyond(values: Floats, most: float, trials: int) -> bool:
    return bool(
        values.sum() > most * trials or (len(values) >= 10 and _interval(values).low > most)
    )
