"""ADMM for CVX: one p × p inverse serves all columns, and the simplices project row by row."""

import numpy as np
from scipy.linalg import lapack

from pooledcli.common.arrays import Floats
from pooledcli.estimators.convex.program import ConvexProgram, Solution
from pooledcli.kernels import simplex

MAX_ITERATIONS = 1500
GAP = 1e-7  # Relative to the objective.
RELAXATION = 1.8


def solve(program: ConvexProgram) -> Solution | None:
    """An optimum, certified by its duality gap, or None."""
    X, prior = program.design, program.prior
    n, p = X.shape
    # In the free coordinates Z = B @ points, the objective times the variance is
    # |counts - X Z|²/2 + <slope, Z> plus a constant.
    points = prior.points
    lift = np.linalg.pinv(points - points.mean(axis=0))
    offset = 1 / prior.L - points.mean(axis=0) @ lift
    counts, slope = program.counts @ prior.basis, program.variance * program.cost @ lift.T
    gram, pull = X.T @ X, X.T @ counts - slope

    def excess(Z: Floats, W: Floats, gradient: Floats) -> float:
        """An upper bound on the relative suboptimality of Z, from the gradient at any W."""
        at_Z = gram @ Z - pull
        bound = np.vdot(gradient, W) - (gradient @ points.T).min(axis=1).sum()
        gap = bound + np.vdot(at_Z + gradient, Z - W) / 2
        misfit = (np.vdot(at_Z - pull, Z) + np.vdot(counts, counts)) / 2 - np.vdot(slope, Z)
        return float(gap / (abs(misfit) + program.variance))

    # The best step is near the geometric mean of the extreme curvatures on the optimal face.
    step = max(n * float(X[:, :64].var()), 1e-12) * min(1.0, 0.55 * n / p)
    inverse = _inverse(gram + step * np.eye(p))
    base, inverse = inverse @ pull, step * inverse
    Z = np.tile(prior.mean, (p, 1))
    dual = np.zeros_like(Z)
    for iteration in range(1, MAX_ITERATIONS + 1):
        anchor = Z - dual
        W = base + inverse @ anchor
        relaxed = RELAXATION * W + (1 - RELAXATION) * Z + dual
        B = simplex.project(relaxed.dot(lift) + offset)
        Z = B.dot(points)
        dual = relaxed - Z
        if iteration % 10 == 0 and excess(Z, W, step * (anchor - W)) <= GAP:
            return Solution(B, iteration)
    return None


def _inverse(matrix: Floats) -> Floats:
    factor, _ = lapack.dpotrf(matrix.T, lower=1, overwrite_a=1)
    lower, _ = lapack.dpotri(factor, lower=1, overwrite_c=1)
    full = lower + lower.T
    np.fill_diagonal(full, lower.diagonal())
    return np.ascontiguousarray(full)
