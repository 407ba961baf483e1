"""The posterior of the items' amounts, and of the assay's noise, background and ceiling."""

from functools import partial

import numpy as np

from pooledcli.common.arrays import Floats
from pooledcli.estimators.posterior import chains
from pooledcli.estimators.posterior.chains import Sample
from pooledcli.kernels.sampling import amount_model as model
from pooledcli.kernels.sampling import amount_moves
from pooledcli.kernels.sampling.amount_model import Record
from pooledcli.kernels.sampling.amount_moves import Chains, Draws, Room, Work
from pooledcli.model.evidence import Evidence
from pooledcli.model.readouts.assay import Assay
from pooledcli.model.readouts.tally import Misfit

_HEATS = np.append(0, np.geomspace(0.07, 0.55, 7)) ** 2
_NOISIEST = 1.2  # The largest noise that is learnt, in natural logarithms.
_ROUGH = 0.6  # With a learnt noise above this, every detected pool counts as off.
_PLAIN_CEILING = 3.0  # Times the largest reading. The readings hardly show a higher one.
_NONE = 60.0  # The logarithm that stands for no background, negated, or for no ceiling.


class Shared:
    """What all samplers of one experiment start from. Readings are in units of the largest."""

    def __init__(self, evidence: Evidence[Assay]) -> None:
        assay, readings, sizes = evidence.readout, evidence.readings, evidence.sizes
        self.graph, self.offset, signals = (
            chains.graph_of(evidence),
            0.0,
            assay.signals(readings, sizes),
        )
        if assay.has_background and (lowest := float(readings.min())) < 0:
            self.offset = -4 * lowest  # A blank was subtracted. This gives its scatter a level.
            signals = readings[:, 0] + self.offset
        self.unit, self.usual_size = float(signals.max()) or 1.0, np.average(sizes, weights=sizes)
        self.pools = np.zeros(evidence.n, model.POOL)
        self.pools["reading"] = signals = np.where(
            signals > 1e-22 * self.unit, signals / self.unit, 0
        )
        self.pools["log_reading"] = np.log(np.where(signals > 0, signals, 1))
        self.pools["volume"] = np.maximum(sizes, 1) / self.usual_size

        self.fixed, weakest = np.zeros(1, model.SETTLED), self.pools["log_reading"].min()
        self.fixed["log_limit"], self.fixed["stray"] = weakest, 1 / (2 - weakest)
        self.fixed["shot"] = (assay.has_background and not (readings % 1).any()) / self.unit
        self.fixed["top"] = 1.5 + 2 * assay.has_background
        self.bounds = self._bounds(assay, weakest, even=not np.ptp(sizes))
        # An item in pools that show nothing is seldom worth a try.
        quiet = evidence.pools.transposed(~assay.detected(readings, sizes)[:, None] * 1.0)
        self.visits = np.maximum(0.25 ** quiet[:, 0], 0.01)

    def _bounds(self, assay: Assay, weakest: float, *, even: bool) -> Record:
        """The lower and the upper end of each parameter."""
        bounds, readings = np.zeros(2, model.PARAMETERS), self.pools["reading"]
        bounds["noise"] = np.log(
            [0.03, _NOISIEST] if assay.noise is None else max(assay.noise, 0.01)
        )
        bounds["level"] = weakest - 1, self.fixed["top"][0] - 1
        bounds["spread"] = np.log([0.5, 4.0])
        bounds["failed"] = bounds["false"] = -10.0, -1.0
        bounds["background"], bounds["ceiling"] = -_NONE, _NONE
        bounds["mixing"] = model.DILUTES, model.ADDS
        if assay.has_background:
            highest = np.log(max(np.quantile(readings, 0.75), 1e-30))
            bounds["background"] = weakest - 4, max(highest, weakest)
            bounds["background_noise"], bounds["ceiling"] = np.log([0.02, 0.8]), (-0.3, 7.0)
            bounds["mixing"] = model.DILUTES, model.ADDS_BACKGROUND
        if assay.has_background and (readings.all() or self.fixed["shot"][0]):
            # Some positives may be faint, but not most: that would be the background's own scatter.
            bounds["level"][0] = weakest + 1
        if assay.dilution is not None or even:
            bounds["mixing"] = model.ADDS if assay.dilution is False else model.DILUTES
        return bounds


class Sampler(chains.Sampler):
    def __init__(self, shared: Shared, rng: np.random.Generator) -> None:
        n, p, ends = len(shared.pools), len(shared.visits), shared.bounds
        super().__init__(_HEATS, n, rng)
        bounds, levels = ends.view(float).reshape(2, -1), len(self.heats)
        vectors = np.tile(bounds.mean(axis=0), (levels, 1))
        thetas = vectors.view(model.PARAMETERS)[:, 0]
        thetas["mixing"], thetas["ceiling"] = ends["mixing"][0], ends["ceiling"][1]
        thetas["background"] = min(shared.fixed["log_limit"][0], ends["background"][1])
        self.room = Room(bounds, np.flatnonzero(bounds[0] < bounds[1]), shared.visits)
        self.chains = Chains(np.zeros((levels, p)), thetas, vectors, self.order, np.zeros(levels))
        scratch = np.empty((2, n, 2)), np.empty(p, np.int64)
        self.own = Work(
            shared.graph, shared.pools.copy(), shared.fixed.copy(), *scratch, self.state
        )
        visited = shared.visits @ np.diff(shared.graph.item_starts)
        self.work = levels * (150.0 * visited + 500.0 * n + 20.0 * p)

    def warmed(self, heat: float) -> Floats:
        return np.maximum(self.heats, heat)

    def run(self, heats: Floats, sweeps: int) -> Floats:
        p, width = len(self.room.visits), self.room.bounds.shape[1]
        self.draws, self.parameters, present = [], [], np.zeros(p)
        outliers, fitted = self.of_pools = np.zeros((2, len(self.own.pools)))
        for size in chains.chunks(sweeps, p):
            draws = Draws(np.empty((size, p)), np.empty((size, width)), outliers, fitted)
            amount_moves.advance(self.own, self.room, self.chains, heats, draws)
            present += (draws.amounts > 0).sum(axis=0)
            self.draws.append(chains.thinned(draws.amounts, sweeps))
            self.parameters.append(chains.thinned(draws.parameters, sweeps))
        self.of_pools /= sweeps
        return present / sweeps


def sample(evidence: Evidence[Assay], rng: np.random.Generator, budget: float) -> Sample:
    """With a cutoff, an item is positive if its amount is above that."""
    assay, shared = evidence.readout, Shared(evidence)
    samplers, chances, disputed, sweeps = chains.run(
        partial(Sampler, shared), evidence.n, rng, budget
    )
    thetas = np.vstack([part for one in samplers for part in one.parameters]).view(model.PARAMETERS)
    outliers, fitted = np.mean([one.of_pools for one in samplers], axis=0)
    noise, background, ceiling = (
        float(np.exp(np.median(thetas[name]))) for name in ("noise", "background", "ceiling")
    )
    # Pools of like sizes cannot show whether they dilute, and most do.
    dilutes = bool(np.mean(thetas["mixing"] == model.DILUTES) > 0.02)
    alone = np.vstack([part for one in samplers for part in one.draws])
    alone *= shared.usual_size if dilutes else 1.0
    if saturates := ceiling < _PLAIN_CEILING:
        alone /= 1 + alone * np.exp(-thetas["ceiling"])
    alone *= shared.unit
    learnt = assay.describe(
        noise,
        background * shared.unit - shared.offset,
        ceiling * shared.unit if saturates else None,
    )
    if (limit := assay.least_positive) is not None:
        halves = [(half > limit).mean(axis=0) for half in np.array_split(alone, 2)]
        chances, disputed = (alone > limit).mean(axis=0), disputed & (np.ptp(halves, axis=0) > 0.25)

    open_noise = noise if assay.noise is None else 0.0
    rough = assay.detected(evidence.readings, evidence.sizes) & (open_noise > _ROUGH)
    refusal = f"pools that hold the same would differ {np.exp(noise):.1f}-fold. Check their labels"
    misfit = Misfit(
        misses=np.maximum(outliers, rough),
        usual=np.zeros(evidence.n),
        honest=assay,
        refusal=refusal if open_noise > 0.8 * _NOISIEST else None,
    )
    readout = assay.model_copy(update=learnt | {"dilution": dilutes})
    fitted = fitted * shared.unit - shared.offset
    return Sample(chances, disputed, alone, outliers, readout, sweeps, fitted, misfit)
