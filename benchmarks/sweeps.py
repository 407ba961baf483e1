"""Throwaway experiments, run through the command as a user would."""

import json
from pathlib import Path
from tempfile import TemporaryDirectory

from numpy.random import default_rng

from benchmarks.measure import Usage, command, timed
from pooledcli.estimators.base import Context, Estimate
from pooledcli.experiment.report.results import Row, read_rows
from pooledcli.experiment.spec.reader import read_spec


def sweep(*flags: object, **spec: object) -> tuple[Usage, dict[str, float]]:
    """What a spec takes from an empty store, and the mean of each metric at its last point."""
    usage, rows = _run(flags, spec)
    return usage, {row.text["metric"]: row.numbers["mean"] for row in rows}


def curves(metric: str, **spec: object) -> dict[str, dict[float, float]]:
    """The mean of a metric, by estimator and δ."""
    found: dict[str, dict[float, float]] = {}
    for row in _run((), spec)[1]:
        if row.text["metric"] == metric:
            found.setdefault(row.text["estimator"], {})[row.numbers["delta"]] = row.numbers["mean"]
    return found


def trial(**spec: object) -> tuple[float, Estimate]:
    """The seconds to draw and decode one instance in this process, and the estimate."""
    (curve,) = read_spec(spec).curves
    problem, context = curve.problem(curve.deltas[0]), Context(default_rng(0), curve.iterations)
    estimator = curve.estimator
    assert estimator is not None
    estimate, seconds = timed(lambda: estimator(problem.draw(0).observations, context))
    return seconds, estimate


def _run(flags: tuple[object, ...], spec: dict[str, object]) -> tuple[Usage, list[Row]]:
    with TemporaryDirectory() as scratch:
        path = Path(scratch, "sweep.yaml")
        path.write_text(json.dumps({"estimators": "amp"} | spec))
        usage = command("run", path, "--out", scratch, *flags)
        return usage, read_rows(Path(scratch, "sweep", "summary.csv"))
