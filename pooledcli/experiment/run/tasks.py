"""The work that is sent to workers, and the keys under which its results are stored."""

import hashlib
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pooledcli.common.errors import RunError
from pooledcli.common.fingerprint import package_fingerprint
from pooledcli.common.plugins import Plugin
from pooledcli.estimators.base import Context, Estimate
from pooledcli.estimators.convex.estimator import ConvexEstimator
from pooledcli.estimators.predictors import Predictor
from pooledcli.experiment.spec.checked import Curve
from pooledcli.model import trace
from pooledcli.model.metrics import score
from pooledcli.model.problem import Instance, Problem

Result = dict[str, Any]


class Record(NamedTuple):
    key: str
    trial: int
    result: Result


def point_key(curve: Curve, delta: float) -> str:
    """A hash of all that a point's results depend on, and of nothing else, such as its label."""
    parts = (curve.algorithm, curve.model.prior, curve.model.design, curve.model.readout)
    code = package_fingerprint(*(type(part).__module__ for part in parts), trace.__name__)
    content: list[object] = [curve.name, sorted(curve.options.items()), code]
    content += [curve.iterations, curve.thresholds, curve.trace]
    if curve.estimator:
        content += [curve.problem(delta).key, curve.seed]
    else:
        content += [curve.model.in_the_limit(curve.p).key, delta]
    return hashlib.sha256(repr(content).encode()).hexdigest()[:32]


def checked_delta(curve: Curve) -> float | None:
    """Where a convex curve is cross-checked: a third of the way along, where it is not yet easy."""
    convex = isinstance(curve.estimator, ConvexEstimator)
    return curve.deltas[len(curve.deltas) // 3] if convex else None


def check_key(curve: Curve, delta: float) -> str:
    return f"check:{point_key(curve, delta)}"


def is_check_key(key: str) -> bool:
    return key.startswith("check:")


def failure(reason: str) -> Result:
    return {"status": "failed", "error": reason}


def _attempt(work: Callable[[], Result]) -> Result:
    """The result with its duration. An error becomes a result too, so that it is counted."""
    start = time.perf_counter()
    try:
        result = work()
    except (Exception, SystemExit) as error:
        result = failure(f"{type(error).__name__}: {error}")
    return result | {"seconds": round(time.perf_counter() - start, 6)}


class Task(ABC):
    @abstractmethod
    def run(self) -> list[Record]: ...

    @abstractmethod
    def slots(self) -> list[tuple[str, int]]:
        """The key and the trial of each record that it will give."""

    @abstractmethod
    def plugins(self) -> list[Plugin]:
        """The user's code that it may call."""

    def split(self) -> list["Task"]:
        """The same work as tasks of one record each."""
        return [self]


@dataclass(frozen=True)
class Trials(Task):
    """Instances of one problem, each drawn once for all the curves that still need it."""

    problem: Problem
    seed: int
    curves: dict[str, Curve]
    needs: dict[int, list[str]]

    def run(self) -> list[Record]:
        records = []
        for trial, keys in self.needs.items():
            try:
                instance = self.problem.draw(self.seed, trial)
            except MemoryError:
                records += [Record(key, trial, failure("out of memory")) for key in keys]
                continue
            for key in keys:
                result = _attempt(partial(run_trial, self.curves[key], instance, trial))
                records.append(Record(key, trial, result))
            del instance  # Or two designs would be in memory while the next is drawn.
        return records

    def slots(self) -> list[tuple[str, int]]:
        return [(key, trial) for trial, keys in self.needs.items() for key in keys]

    def plugins(self) -> list[Plugin]:
        return [plugin for curve in self.curves.values() for plugin in curve.plugins]

    def split(self) -> list[Task]:
        return [replace(self, needs={trial: [key]}) for key, trial in self.slots()]


def run_trial(curve: Curve, instance: Instance, trial: int) -> Result:
    assert curve.estimator is not None
    data = instance.observations
    rng = data.problem.generator(curve.seed, trial, curve.name)
    estimate: Estimate = curve.estimator(data, Context(rng, curve.iterations, curve.trace))
    if not np.isfinite(estimate.probabilities).all():
        raise RunError("the estimate holds NaN or infinity")
    metrics = score(
        estimate.probabilities, instance.labels, data.prior, curve.thresholds, estimate.calls
    )
    result: Result = {
        "status": estimate.status,
        "iterations": estimate.iterations,
        "metrics": metrics,
    }
    if curve.trace and estimate.history:
        result["trace"] = trace.measure(estimate.history, instance, curve.iterations)
    return result


@dataclass(frozen=True)
class PointTask(Task):
    """Work that is done once for a point, not for each trial."""

    key: str
    curve: Curve
    delta: float

    @abstractmethod
    def compute(self) -> Result: ...

    def run(self) -> list[Record]:
        return [Record(self.key, 0, _attempt(self.compute))]

    def slots(self) -> list[tuple[str, int]]:
        return [(self.key, 0)]

    def plugins(self) -> list[Plugin]:
        return self.curve.plugins


class Predict(PointTask):
    def compute(self) -> Result:
        curve = self.curve
        assert isinstance(curve.algorithm, Predictor)
        found = curve.algorithm(
            curve.model.in_the_limit(curve.p), self.delta, curve.iterations, curve.thresholds
        )
        steps = trace.tabulate(found.trace, found.block_mse, curve.iterations)
        return ({"trace": steps} if curve.trace else {}) | {
            "status": "converged" if found.converged else "max_iterations",
            "iterations": found.iterations,
            "metrics": found.metrics,
            "standard_error": found.standard_error,
        }


class CrossCheck(PointTask):
    def compute(self) -> Result:
        curve, problem = self.curve, self.curve.problem(self.delta)
        assert isinstance(curve.estimator, ConvexEstimator)
        rng = problem.generator(curve.seed, 0, curve.name)
        report = curve.estimator.cross_check(problem.draw(curve.seed).observations, rng)
        if report["verdict"] == "mismatch":
            return report | failure("the structured solver and cvxpy disagree")
        return report | {"status": "converged"}
