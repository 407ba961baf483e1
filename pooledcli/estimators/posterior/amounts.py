"""The posterior of the items' amounts, and of the assay's noise, background and ceiling."""

from functools import partial
from typing import Any

import numpy as np

from pooledcli.common.arrays import Floats
from pooledcli.estimators.posterior import chains
from pooledcli.estimators.posterior.chains import Sample
from pooledcli.kernels.sampling import amount_model as model
from pooledcli.kernels.sampling import amount_moves
from pooledcli.model.evidence import Evidence
from pooledcli.model.readouts.assay import Assay

_HEATS = np.append(0, np.geomspace(0.07, 0.55, 7)) ** 2
NOISIEST = 1.2  # The largest noise that is learnt, in natural logarithms.
_PLAIN_CEILING = 3.0  # Times the largest reading. The readings hardly show a higher one.
_NONE = 60.0  # The logarithm that stands for no background, negated, or for no ceiling.


class _Shared:
    """What all samplers of one experiment read. Readings are in units of the largest."""

    def __init__(self, evidence: Evidence, assay: Assay) -> None:
        self.graph, (self.odds, self.shares) = (
            chains.graph_of(evidence),
            chains.prior_odds(evidence),
        )
        signals = assay.signals(evidence.readings, evidence.sizes)
        self.offset, counted = 0.0, assay.has_background and not (evidence.readings % 1).any()
        if assay.has_background and (lowest := float(evidence.readings.min())) < 0:
            self.offset = -4 * lowest  # A blank was subtracted. This gives its scatter a level.
            signals = evidence.readings[:, 0] + self.offset
        self.unit = float(signals.max()) or 1.0
        signals = np.where(signals > 1e-22 * self.unit, signals / self.unit, 0)
        self.usual_size = float(np.average(evidence.sizes, weights=evidence.sizes))
        sizes = np.maximum(evidence.sizes, 1) / self.usual_size
        self.data = np.column_stack([signals, np.log(np.where(signals > 0, signals, 1)), sizes])

        weakest = float(self.data[:, model.LOG_READING].min())
        self.fixed = np.zeros(model.TOP + 1)
        self.fixed[[model.LOG_LIMIT, model.FLAT]] = weakest, 1 / (2 - weakest)
        self.fixed[model.SHOT] = counted / self.unit
        self.fixed[model.TOP] = 1.5 + 2 * assay.has_background
        self.bounds = self._bounds(assay, weakest, even=not np.ptp(evidence.sizes))
        self.free = np.flatnonzero(self.bounds[0] < self.bounds[1])
        # An item in pools that show nothing is seldom worth a try.
        quiet = evidence.pools.transposed(
            ~assay.detected(evidence.readings, evidence.sizes)[:, None] * 1.0
        )
        self.visits = np.maximum(0.25 ** quiet[:, 0], 0.01)
        self.heats = _HEATS if evidence.n <= chains.TEMPERED_UP_TO else _HEATS[:1]

    def _bounds(self, assay: Assay, weakest: float, *, even: bool) -> Floats:
        """Each parameter's prior is flat between its two bounds (2, parameters)."""
        bounds = np.empty((model.PARAMETERS, 2))
        bounds[model.NOISE] = np.log(
            [0.03, NOISIEST] if assay.noise is None else max(assay.noise, 0.01)
        )
        bounds[model.LEVEL] = weakest - 1, self.fixed[model.TOP] - 1
        bounds[model.SPREAD] = np.log([0.5, 4.0])
        bounds[[model.FAILED, model.FALSE]] = -10.0, -1.0
        bounds[model.BACKGROUND], bounds[model.CEILING] = -_NONE, _NONE
        bounds[model.BACKGROUND_NOISE] = 0.0
        if assay.has_background:
            highest = np.quantile(self.data[:, model.READING], 0.75)
            bounds[model.BACKGROUND] = weakest - 4, max(np.log(max(highest, 1e-30)), weakest)
            bounds[model.BACKGROUND_NOISE] = np.log([0.02, 0.8])
            bounds[model.CEILING] = -0.3, 7.0
        if assay.has_background and (self.data[:, model.READING].all() or self.fixed[model.SHOT]):
            # Some positives may be faint, but not most: that would be the background's own scatter.
            bounds[model.LEVEL, 0] = weakest + 1
        bounds[model.MIXING] = (
            model.DILUTES,
            model.ADDS_BACKGROUND if assay.has_background else model.ADDS,
        )
        if assay.dilution is not None or even:
            bounds[model.MIXING] = model.ADDS if assay.dilution is False else model.DILUTES
        return np.ascontiguousarray(bounds.T)


class _Sampler:
    def __init__(self, shared: _Shared, rng: np.random.Generator) -> None:
        self.shared, self.state, levels = shared, chains.seed_word(rng), len(shared.heats)
        self.fixed, self.order = shared.fixed.copy(), np.arange(levels)
        self.amounts: Floats = np.zeros((levels, len(shared.odds)))
        start = shared.bounds.mean(axis=0)
        start[model.MIXING] = shared.bounds[0, model.MIXING]
        start[model.CEILING] = shared.bounds[1, model.CEILING]
        start[model.BACKGROUND] = min(
            shared.fixed[model.LOG_LIMIT], shared.bounds[1, model.BACKGROUND]
        )
        self.thetas = np.tile(start, (levels, 1))
        visited = shared.visits @ np.diff(shared.graph[0])
        self.work = levels * (150.0 * visited + 500.0 * len(shared.data) + 20.0 * len(shared.odds))
        self.pools = np.zeros((len(shared.data), 2))
        self.draws: list[Floats] = []
        self.parameters: list[Floats] = []

    def warm_up(self, sweeps: int) -> None:
        for heat in _HEATS[::-1]:
            self._run(np.maximum(self.shared.heats, heat), sweeps // len(_HEATS))

    def advance(self, sweeps: int) -> Floats:
        return self._run(self.shared.heats, sweeps)

    def _run(self, heats: Floats, sweeps: int) -> Floats:
        shared, p = self.shared, len(self.shared.odds)
        graph, data, bounds, free = shared.graph, shared.data, shared.bounds, shared.free
        prior = shared.odds, shared.shares, shared.visits
        scratch = amount_moves.make_scratch(len(data), p, len(heats))
        given: tuple[Any, ...] = (graph, data, self.fixed, bounds, free, *prior, heats)
        given += self.amounts, self.thetas, self.order, self.state, scratch, self.pools
        self.pools[:], self.draws, self.parameters, present = 0, [], [], np.zeros(p)
        for size in chains.chunks(sweeps, p):
            draws, parameters = np.empty((size, p)), np.empty((size, model.PARAMETERS))
            amount_moves.advance(*given, draws, parameters)  # type: ignore[call-arg]
            present += (draws > 0).sum(axis=0)
            self.draws.append(chains.thinned(draws, sweeps))
            self.parameters.append(chains.thinned(parameters, sweeps))
        self.pools /= sweeps
        return present / sweeps


def sample(evidence: Evidence, assay: Assay, rng: np.random.Generator, budget: float) -> Sample:
    shared = _Shared(evidence, assay)
    samplers, chances, disputed, sweeps = chains.run(
        partial(_Sampler, shared), evidence.n, rng, budget
    )
    parameters = np.vstack([part for one in samplers for part in one.parameters])
    outliers, fitted = np.mean([one.pools for one in samplers], axis=0).T

    # Pools of like sizes cannot show whether they dilute, and most do.
    dilutes = bool(np.mean(parameters[:, model.MIXING] == model.DILUTES) > 0.02)
    alone = np.vstack([part for one in samplers for part in one.draws])
    alone *= shared.usual_size if dilutes else 1.0
    typical = np.exp(np.median(parameters, axis=0))
    saturates = typical[model.CEILING] < _PLAIN_CEILING
    if saturates:
        alone /= 1 + alone * np.exp(-parameters[:, [model.CEILING]])
    learnt = assay.describe(
        noise=float(typical[model.NOISE]),
        background=float(typical[model.BACKGROUND] * shared.unit - shared.offset),
        ceiling=float(typical[model.CEILING] * shared.unit) if saturates else None,
    )
    learnt["dilution"] = dilutes
    return Sample(
        chances,
        disputed,
        alone * shared.unit,
        outliers,
        fitted * shared.unit - shared.offset,
        learnt,
        sweeps,
    )
