"""`comp`: the classical decoder of group testing."""

import numpy as np

from pooledcli.estimators.algorithm import needs_positives
from pooledcli.estimators.base import Context, Estimate, Estimator
from pooledcli.model.problem import Observations, Problem
from pooledcli.model.readouts.base import Readout


class Comp(Estimator):
    """Every item that is in no negative pool is called positive."""

    needs = Readout

    def __call__(self, data: Observations, context: Context) -> Estimate:
        detected = data.problem.model.readout.detected(data.readings, data.design.pool_sizes)
        cleared = data.design.transposed(1.0 - detected[:, None])[:, 0] > 0
        return Estimate(np.column_stack([cleared, ~cleared]).astype(float))

    def objection(self, problem: Problem) -> str | None:
        return needs_positives(problem)
