"""A prediction in the form that `pooled se --json` and the Python API give."""

from typing import Any

from pooledcli.common.errors import InputError
from pooledcli.model.metrics import RATES, rate_name
from pooledcli.model.problem import Model
from pooledcli.theory.potential import optimum
from pooledcli.theory.state_evolution import predict

_SHOWN = ("overlap", "mse", "effect_mse", "error_rate")


def report(
    model: Model,
    delta: float,
    iterations: int | None,
    threshold: float | None,
    trace: bool,
    optimal: bool = False,
) -> dict[str, Any]:
    if not 1e-9 <= delta <= 1e6:
        raise InputError(f"delta must lie between 1e-9 and 1e6, not {delta:g}.")
    iterations = model.usual_iterations if iterations is None else iterations
    if iterations < 1:
        raise InputError(f"iterations must be at least 1, not {iterations}.")
    if threshold is not None and not model.prior.qgt:
        raise InputError("a threshold gives FPR and FNR, which need the qgt model.")
    if threshold is not None and not 0 <= threshold <= 1:
        raise InputError(f"the threshold must lie between 0 and 1, not {threshold:g}.")

    thresholds = [] if threshold is None else [threshold]
    if optimal and trace:
        raise InputError("the optimum has no iterations to trace. Ask for one of the two.")
    if optimal:
        found = optimum(model, delta, thresholds)
    else:
        found = predict(model, delta, iterations=iterations, thresholds=thresholds)
    row: dict[str, Any] = {"delta": delta}
    row |= {name: found.metrics[name] for name in _SHOWN if name in found.metrics}
    row |= {rate: found.metrics[rate_name(rate, zeta)] for zeta in thresholds for rate in RATES}
    row |= {"iterations": found.iterations, "converged": found.converged}
    if model.prior.L > 4:
        row["standard_error"] = found.standard_error
    if trace:
        row["trace"] = [
            {"iteration": k, "overlap": step["overlap"], "mse": step["mse"]}
            for k, step in enumerate(found.trace, 1)
        ]
    return row
