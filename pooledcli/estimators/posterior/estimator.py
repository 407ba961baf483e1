"""`posterior`: the sampler as an estimator."""

from dataclasses import replace

import numpy as np
from pydantic import Field

from pooledcli.estimators.algorithm import needs_positives
from pooledcli.estimators.base import Context, Estimate, Estimator
from pooledcli.estimators.posterior import amounts, presence
from pooledcli.estimators.posterior.chains import Sample
from pooledcli.model.evidence import Evidence
from pooledcli.model.problem import Observations, Problem

BUDGET = 5e9  # A few seconds.


def sample(evidence: Evidence, rng: np.random.Generator, budget: float = BUDGET) -> Sample:
    """With a cutoff, an item is positive if its amount is above that."""
    budget *= max(1.0, evidence.p / 2_500)
    if (assay := evidence.readout.assay) is None:
        return presence.sample(evidence, rng, budget)
    found = amounts.sample(evidence, assay, rng, budget)
    if (limit := assay.least_positive) is None:
        return found
    chances = (found.draws > limit).mean(axis=0)
    halves = [(half > limit).mean(axis=0) for half in np.array_split(found.draws, 2)]
    return replace(
        found, chances=chances, disputed=found.disputed & (np.ptp(halves, axis=0) > 0.25)
    )


class Posterior(Estimator):
    """It is told the prior and the read-out. `effort` scales the most work that it may do."""

    effort: float = Field(default=1.0, gt=0, le=1e4)
    any_readout = True

    def __call__(self, data: Observations, context: Context) -> Estimate:
        found = sample(Evidence.of(data), context.rng, self.effort * BUDGET)
        status = "max_iterations" if found.disputed.any() else "converged"
        return Estimate(found.probabilities, status, found.sweeps)  # type: ignore[arg-type]

    def objection(self, problem: Problem) -> str | None:
        return needs_positives(problem)

    def memory(self, problem: Problem) -> float:
        return 3.0 * problem.n * problem.p + 4e4 * problem.p + 1e8
