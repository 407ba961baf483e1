"""The posterior of which items are positive, where a reading depends on how many its pool holds."""

from dataclasses import replace
from functools import partial

import numpy as np

from pooledcli.common.arrays import Floats
from pooledcli.estimators.posterior import chains
from pooledcli.estimators.posterior.chains import Sample
from pooledcli.kernels.sampling import presence as tempering
from pooledcli.model.evidence import Evidence

_BETAS = np.geomspace(1, 0.08, 7)
_STEEPEST = 25.0  # Nats by which an impossible reading counts against a state.


class _Shared:
    """What all samplers of one experiment read."""

    def __init__(self, evidence: Evidence) -> None:
        self.graph, (self.odds, self.shares) = (
            chains.graph_of(evidence),
            chains.prior_odds(evidence),
        )
        self.variants = evidence.readout.variants(evidence.readings, evidence.sizes, evidence.p)
        tables = np.vstack([replace(evidence, readout=one).tables() for one, _ in self.variants])
        self.tables = np.where(tables <= -1e9, -_STEEPEST, tables)
        self.priors = np.log([weight for _, weight in self.variants])
        self.starts = np.append(0, np.cumsum(evidence.sizes + 1))
        self.betas = _BETAS if evidence.n <= chains.TEMPERED_UP_TO else _BETAS[:1]


class _Sampler:
    def __init__(self, shared: _Shared, rng: np.random.Generator) -> None:
        self.shared, self.state, levels = shared, chains.seed_word(rng), len(shared.betas)
        self.positive = np.zeros((levels, len(shared.odds)), np.int8)
        self.at = np.tile(shared.starts[:-1], (levels, 1))
        self.variant, self.order = np.full(levels, shared.priors.argmax()), np.arange(levels)
        self.work = levels * (3.0 * len(shared.graph[1]) + 25.0 * len(shared.odds) + 1_000)
        self.held, self.visited = np.zeros(shared.starts[-1]), np.zeros(len(shared.priors))
        self.draws: list[Floats] = []

    def warm_up(self, sweeps: int) -> None:
        for beta in _BETAS[::-1]:
            self._run(np.maximum(self.shared.betas * beta, _BETAS[-1]), sweeps // len(_BETAS))

    def advance(self, sweeps: int) -> Floats:
        return self._run(self.shared.betas, sweeps)

    def _run(self, betas: Floats, sweeps: int) -> Floats:
        shared, chances = self.shared, np.zeros(len(self.shared.odds))
        model = shared.graph, shared.tables, shared.priors, shared.odds, shared.shares, betas
        state = self.positive, self.at, self.variant, self.order, self.state
        self.held[:], self.visited[:], self.draws = 0, 0, []
        for size in chains.chunks(sweeps, len(chances)):
            draws = np.empty((size, len(chances)), np.int8)
            tempering.advance(*model, *state, chances, self.held, self.visited, draws)
            self.draws.append(chains.thinned(draws, sweeps))  # type: ignore[arg-type]
        return chances / sweeps


def sample(evidence: Evidence, rng: np.random.Generator, budget: float) -> Sample:
    shared = _Shared(evidence)
    samplers, chances, disputed, sweeps = chains.run(
        partial(_Sampler, shared), evidence.n, rng, budget
    )
    held, visited = (sum(getattr(one, name) for one in samplers) for name in ("held", "visited"))
    held, firsts = held / np.sum(visited), shared.starts[:-1]
    table, readout = shared.tables[np.argmax(visited)], shared.variants[int(np.argmax(visited))][0]
    best = np.maximum.reduceat(table, firsts).repeat(evidence.sizes + 1)
    positives = np.arange(len(table)) - firsts.repeat(evidence.sizes + 1)
    return Sample(
        np.clip(chances, 0, 1),
        disputed,
        np.vstack([draws for one in samplers for draws in one.draws]),
        outliers=np.add.reduceat(held * (best - table > readout.surprise), firsts),
        fitted=np.add.reduceat(held * positives, firsts),
        learnt=readout.settings,
        sweeps=sweeps,
    )
