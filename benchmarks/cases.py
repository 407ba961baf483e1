"""Simulated experiments, decoded as `pooled decode` does, on seeds that nothing was tuned on."""

from collections.abc import Iterator

from pooledcli.common.arrays import Ints
from pooledcli.decoding.decoder import USUAL_EFFORT, decode
from pooledcli.decoding.result import Decoding
from pooledcli.decoding.solutions import Effort
from pooledcli.model.problem import Problem

SEED = 2026


def decoded(
    problem: Problem, trials: int, effort: Effort = USUAL_EFFORT
) -> Iterator[tuple[Decoding, Ints]]:
    """Each trial's decoding and its truth."""
    model = problem.model
    for trial in range(trials):
        rng = problem.generator(SEED, trial, "benchmark")
        instance = problem.simulate(rng, model.design.sheet(problem.n, problem.p, rng))
        data = instance.observations
        yield (
            decode(data.design, data.readings, model.readout.untold(), effort=effort),
            instance.labels,
        )
