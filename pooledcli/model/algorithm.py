"""What estimators and predictions have in common."""

from typing import Any

from pydantic import BaseModel, ConfigDict

from pooledcli.model.problem import Problem


class Algorithm(BaseModel):
    """Its fields are the options that a spec may set."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @property
    def options(self) -> dict[str, Any]:
        return dict(self)

    def objection(self, problem: Problem) -> str | None:
        """Why it does not fit the problem, and the cure; None if it does."""
        return None


def needs_white_design(problem: Problem) -> str | None:
    if problem.model.design.band is None:
        return None
    return "it needs an uncoupled design. Use amp, se or a convex program."
