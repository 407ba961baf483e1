"""run.json: what was run, on what, and how it went."""

import platform
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import asdict
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import psutil

from pooledcli.common.threads import cores
from pooledcli.experiment.report.precision import describe_precision
from pooledcli.experiment.report.results import RESULTS_VERSION
from pooledcli.experiment.report.summary import Totals
from pooledcli.experiment.run.store import Store
from pooledcli.experiment.run.tasks import Result, check_key, checked_delta
from pooledcli.experiment.spec.checked import Spec

_PACKAGES = ("pooledcli", "numpy", "scipy", "numba", "cvxpy", "highspy", "clarabel", "matplotlib")


def cross_checks(spec: Spec, store: Store) -> list[Result]:
    return [
        {"curve": str(curve), "delta": delta} | result
        for curve in spec.curves
        if (delta := checked_delta(curve)) is not None
        for _, result in store.results(check_key(curve, delta), 1)
    ]


def describe_run(
    spec: Spec, points: list[Totals], checks: list[Result], timings: dict[str, Any], complete: bool
) -> dict[str, Any]:
    seconds: dict[str, float] = defaultdict(float)
    statuses: dict[str, Counter[str]] = defaultdict(Counter)
    for point in points:
        seconds[point.curve.label] += point.seconds
        statuses[point.curve.label] += point.statuses
    precision = describe_precision(points)
    return {
        "format_version": RESULTS_VERSION,
        "name": spec.name,
        "title": spec.title,
        "complete": complete,
        "seed": spec.curves[0].seed,
        "panels": {name: asdict(panel) for name, panel in spec.panels.items()},
        "timings": timings | {"worker_seconds": {k: round(v, 2) for k, v in seconds.items()}},
        "statuses": statuses,
        **({"precision": precision} if precision else {}),
        "cross_checks": checks,
        "versions": _versions(),
        "machine": describe_machine(),
        "spec": spec.resolved,
    }


def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(PackageNotFoundError):
            versions[package] = version(package)
    return versions


def describe_machine() -> dict[str, object]:
    processor = platform.machine()
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        processor = next(line.split(": ")[-1] for line in lines if line.startswith("model name"))
    return {
        "system": platform.system(),
        "processor": processor,
        "cores": cores(),
        "memory_gib": round(psutil.virtual_memory().total / 2**30, 1),
    }
