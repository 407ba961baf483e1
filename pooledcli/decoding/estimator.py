"""`decode` as an estimator, so that a spec can measure what users get."""

import numpy as np
from pydantic import Field

from pooledcli.decoding.decoder import decode
from pooledcli.decoding.inference import Effort
from pooledcli.estimators.algorithm import needs_pools
from pooledcli.estimators.base import Context, Estimate, Estimator
from pooledcli.model.problem import Observations, Problem
from pooledcli.model.readouts.base import Readout


class Decode(Estimator):
    """It is told the kind of read-out, and the prior if items differ. Its status is its verdict.

    `time_limit` is the flag of that name.
    """

    time_limit: float | None = Field(default=None, ge=0)
    needs = Readout

    def __call__(self, data: Observations, context: Context) -> Estimate:
        readout, effort = data.problem.model.readout.untold(), Effort.within(self.time_limit)
        prior = None if data.prior.alike else data.prior
        found = decode(data.design, data.readings, readout, prior, effort=effort)
        means = None if found.effects is None else np.nan_to_num(found.effects[:, 0])
        return Estimate(found.probabilities, found.verdict, calls=found.calls, effects=means)

    def objection(self, problem: Problem) -> str | None:
        return needs_pools(problem)

    def memory(self, problem: Problem) -> float:
        return super().memory(problem) + problem.model.design.decoding_memory(problem.n, problem.p)
