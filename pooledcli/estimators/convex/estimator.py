"""What LP, CVX and BPDN share: the choice of solver, the fallback and the cross-check."""

from abc import abstractmethod
from typing import ClassVar, Literal

import numpy as np
from pydantic import field_validator

from pooledcli.common.arrays import Floats
from pooledcli.common.errors import did_you_mean
from pooledcli.estimators.base import Context, Estimate, Estimator
from pooledcli.estimators.convex.program import ConvexProgram, Solution, solve_with_cvxpy
from pooledcli.model.problem import Observations, Problem

OBJECTIVE_TOLERANCE = 1e-5
FEASIBILITY_TOLERANCE = 1e-4


class ConvexEstimator(Estimator):
    """`backend` is cvxpy's solver, for `solver: cvxpy`, the fallback and the cross-check."""

    solver: Literal["structured", "cvxpy"] = "structured"
    backend: str | None = None

    default_backend: ClassVar[str] = "HIGHS"

    @abstractmethod
    def program(self, data: Observations, rng: np.random.Generator) -> ConvexProgram: ...

    @abstractmethod
    def solve(self, program: ConvexProgram) -> Solution | None:
        """The structured solver. None means that it did not converge."""

    def finish(self, program: ConvexProgram, optimum: Floats) -> Floats:
        return optimum

    def __call__(self, data: Observations, context: Context) -> Estimate:
        program = self.program(data, context.rng)
        solution = self.solve(program) if self.solver == "structured" else None
        fell_back = solution is None and self.solver == "structured"
        solution = solution or solve_with_cvxpy(program, self.backend or self.default_backend)
        optimum = self.finish(program, solution.probabilities)
        return Estimate(optimum, "fallback" if fell_back else "converged", solution.iterations)

    def cross_check(self, data: Observations, rng: np.random.Generator) -> dict[str, object]:
        """Solve one instance both ways, and report how well the answers agree."""
        program, backend = self.program(data, rng), self.backend or self.default_backend
        theirs = self.finish(program, solve_with_cvxpy(program, backend).probabilities)
        report: dict[str, object] = {
            "backend": backend,
            "cvxpy_objective": program.objective(theirs),
            "cvxpy_violation": program.violation(theirs),
        }
        if (solution := self.solve(program)) is None:
            return report | {"verdict": "fallback"}
        ours = self.finish(program, solution.probabilities)
        gap = (program.objective(ours) - program.objective(theirs)) / (
            1 + abs(program.objective(theirs))
        )
        agree = abs(gap) <= OBJECTIVE_TOLERANCE and program.violation(ours) <= FEASIBILITY_TOLERANCE
        return report | {
            "objective": program.objective(ours),
            "violation": program.violation(ours),
            "relative_gap": gap,
            "verdict": "agree" if agree else "mismatch",
        }

    def memory(self, problem: Problem) -> float:
        n, p, d = problem.n, problem.p, problem.model.prior.L - 1
        if self.solver == "cvxpy":
            return 300.0 * n * p * d
        return 8.0 * (3 * n * p + 3 * (min(n, p) * d) ** 2 + 4 * min(n, p) * p)

    @field_validator("backend")
    @classmethod
    def _installed(cls, backend: str | None) -> str | None:
        if backend is None:
            return None
        from cvxpy import installed_solvers

        if backend.upper() not in (installed := installed_solvers()):
            raise ValueError(f"cvxpy has no '{backend}'. {did_you_mean(backend, installed)}")
        return backend.upper()
