"""The structured solvers against cvxpy, on the grids of the paper's figures.

For each curve the baseline is the fastest installed solver that reaches the same optimum.
"""

from collections.abc import Iterator

import numpy as np
from cvxpy import installed_solvers

from benchmarks.measure import Figure, require, speed_up, timed
from pooledcli.common.errors import RunError
from pooledcli.estimators.base import Context
from pooledcli.estimators.convex.estimator import (
    FEASIBILITY_TOLERANCE,
    OBJECTIVE_TOLERANCE,
    ConvexEstimator,
)
from pooledcli.estimators.convex.program import ConvexProgram, solve_with_cvxpy
from pooledcli.experiment.spec.checked import Curve
from pooledcli.experiment.spec.reader import read_spec

TRIALS = 3
# The first-order solvers stop far short of the optimum at their default tolerances.
_TIGHT = {"eps_abs": 1e-7, "eps_rel": 1e-7}
_SETTINGS: dict[str, dict[str, float]] = {
    "HIGHS": {"time_limit": 10},
    "SCS": _TIGHT | {"time_limit_secs": 10},
    "OSQP": _TIGHT | {"time_limit": 10},
}


def figures() -> Iterator[Figure]:
    curves = [curve for spec in ("fig2", "fig6", "fig10") for curve in read_spec(spec).curves]
    for name in ("lp", "cvx", "bpdn"):
        races = [_race(curve) for curve in curves if curve.name == name]
        backends, baseline, ours = zip(*races, strict=True)
        yield speed_up(name.upper(), sum(baseline), sum(ours), 15, f"; {', '.join(backends)}")


def _race(curve: Curve) -> tuple[str, float, float]:
    """The best backend, and its time and ours for one instance at each δ."""
    estimator = curve.estimator
    assert isinstance(estimator, ConvexEstimator)

    def case(delta: float, trial: int) -> tuple[ConvexProgram, float, float]:
        data = curve.problem(delta).draw(0, trial).observations
        estimate, seconds = timed(estimator, data, Context(np.random.default_rng(0)))
        program = estimator.program(data, np.random.default_rng(0))
        return program, program.objective(estimate.probabilities), seconds

    heats = [case(delta, TRIALS) for delta in curve.deltas[1::4]]
    _cvxpy(*heats[0][:2], "CLARABEL")  # The warm-up.
    times = {"CLARABEL": np.inf}
    for backend in installed_solvers():
        best, total = min(times.values()), 0.0
        for program, optimum, _ in heats:
            total += _cvxpy(program, optimum, backend) if total < best else 0.0
        times[backend] = total

    for backend in sorted(times, key=times.__getitem__):
        baseline = ours = 0.0
        for delta, trial in ((d, t) for t in range(TRIALS) for d in curve.deltas):
            if baseline < np.inf:
                program, optimum, seconds = case(delta, trial)
                baseline, ours = baseline + _cvxpy(program, optimum, backend), ours + seconds
        if baseline < np.inf:
            break
    require(baseline < np.inf, f"{curve}: cvxpy reaches our optimum")
    return backend, baseline / TRIALS, ours / TRIALS


def _cvxpy(program: ConvexProgram, optimum: float, backend: str) -> float:
    """The seconds to the optimum; infinite if it ends elsewhere."""
    try:
        solution, seconds = timed(solve_with_cvxpy, program, backend, **_SETTINGS.get(backend, {}))
    except RunError:
        return np.inf
    gap = abs(program.objective(solution.probabilities) - optimum) / (1 + abs(optimum))
    feasible = program.violation(solution.probabilities) <= FEASIBILITY_TOLERANCE
    return seconds if feasible and gap <= OBJECTIVE_TOLERANCE else np.inf
