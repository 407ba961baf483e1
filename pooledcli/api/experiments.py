"""What `pooled run` and `pooled replay` do, from Python."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pooledcli.common.errors import InputError, RunError
from pooledcli.experiment import replay as replaying
from pooledcli.experiment.run.reuse import Stored
from pooledcli.experiment.runner import run_spec
from pooledcli.experiment.spec.algorithms import name_of
from pooledcli.experiment.spec.reader import read_spec


def run(
    spec: str | Path | Mapping[str, Any],
    *,
    out: str | Path = "results",
    jobs: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    force: bool = False,
    reuse: bool = False,
) -> Path:
    """Run or resume an experiment, as `pooled run` does, and return the folder of its results.

    `spec` is a path, a bundled name or the spec's keys. Among those, a grid may be an array or a
    range, and an estimator a function. If a trial or a cross-check fails, RunError is raised once
    the results are written.
    """
    if jobs is not None and jobs < 0:
        raise InputError(f"jobs must be 0 or more, not {jobs}.")
    stored = Stored.asked(force=force, reuse=reuse)
    outcome = run_spec(read_spec(spec, overrides), Path(out), jobs=jobs, stored=stored)
    if outcome.interrupted:
        raise KeyboardInterrupt
    if outcome.failures:
        tracebacks = [
            f"Trial {failure.trial} of {point.curve} at δ = {point.delta:g}:\n{failure.traceback}"
            for point, failure in outcome.first_failures
        ]
        raise RunError("\n".join([f"see {outcome.folder}:", *outcome.failures, *tracebacks]))
    return outcome.folder


def replay(
    folder: str | Path,
    *,
    estimator: object = None,
    delta: float | None = None,
    tests: int | None = None,
    panel: str | None = None,
    where: Mapping[str, object] | None = None,
    trial: int = 0,
    out: str | Path | None = None,
) -> replaying.Replay:
    """Run one trial again in this process, as `pooled replay` does.

    `estimator` is a label, and `where` maps swept keys to their values. An estimator's own error
    is raised as it is, for a debugger.
    """
    choice = replaying.Choice(name_of(estimator), delta, tests, panel, where or {})
    return replaying.replay(Path(folder), choice, int(trial), Path(out) if out else None)
