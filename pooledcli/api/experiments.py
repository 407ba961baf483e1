"""What `pooled run` and `pooled se` do, from Python."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pooledcli.common.errors import InputError, RunError
from pooledcli.model.settings import make_model
from pooledcli.theory.report import report


def run(
    spec: str | Path | Mapping[str, Any],
    *,
    out: str | Path = "results",
    jobs: int | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Path:
    """Run or resume an experiment, as `pooled run` does, and return the folder of its results.

    `spec` is a path, a bundled name or the spec's keys. If a trial or a cross-check fails,
    RunError is raised once the results are written.
    """
    from pooledcli.experiment.runner import run_spec
    from pooledcli.experiment.spec.reader import read_spec

    if jobs is not None and jobs < 0:
        raise InputError(f"jobs must be 0 or more, not {jobs}.")
    outcome = run_spec(read_spec(spec, overrides), Path(out), jobs=jobs)
    if outcome.interrupted:
        raise KeyboardInterrupt
    if outcome.failures:
        raise RunError("\n".join([f"see {outcome.folder}:", *outcome.failures]))
    return outcome.folder


def state_evolution(
    delta: float,
    *,
    model: str | None = None,
    L: int | None = None,
    pi: Sequence[float] | float | None = None,
    sigma: float = 0.0,
    lam: float = 0.0,
    alpha: float = 0.5,
    omega: int | None = None,
    blocks: int | None = None,
    threshold: float | None = None,
    iterations: int | None = None,
    trace: bool = False,
) -> dict[str, Any]:
    """What AMP achieves at `delta` tests an item: one object of `pooled se --json`.

    >>> round(state_evolution(0.3)["overlap"], 4)
    0.5793
    """
    built = make_model(
        model=model, L=L, pi=pi, sigma=sigma, lam=lam, alpha=alpha, omega=omega, blocks=blocks
    )
    return report(built, float(delta), iterations, threshold, trace)
