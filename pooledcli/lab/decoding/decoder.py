"""The order in which methods are tried, and the verdict that their outcome allows."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from pooledcli.common.arrays import Bools, Floats, Ints
from pooledcli.lab.decoding import methods
from pooledcli.lab.decoding.evidence import Evidence, learn_prior
from pooledcli.lab.decoding.result import Decoding, Verdict
from pooledcli.model.prior import Prior

if TYPE_CHECKING:
    from pooledcli.lab.decoding.integer import Program, Rivals

TIME_LIMIT = 10.0
# On a dense design HiGHS finds a solution only among few items, and proves one only if the linear
# program does, which is quick. Sizes are in items and in ones of the design, times L-1.
_DENSE_ITEMS, _PROOF_ONES, _PROOF_SECONDS = 150, 100_000, 2.0
_MAX_ONES = 2_000_000
_FREE_ITEMS = 60


def decode(
    design: Ints,
    counts: Floats,
    prior: Prior | None = None,
    noise_sd: float | None = None,
    time_limit: float | None = None,
    *,
    prove: bool = True,
    usual_limit: float = TIME_LIMIT,
) -> Decoding:
    """Decode checked input. A row of `counts` with a NaN is a missing test.

    With a `time_limit`, HiGHS is tried on any design; without, only on those that suit it, for
    `usual_limit` seconds. Without `prove`, decoding stops at the first solution.
    """
    present = ~np.isnan(counts).any(axis=1)
    if not present.all():
        design, counts = design[present], counts[present]
    tested = design.max(axis=0) > 0
    if not tested.all():
        design = design.compress(tested, axis=1)
    evidence = Evidence(design, counts, prior or learn_prior(design, counts))
    if is_exact(counts, noise_sd):
        found = _Exact(
            evidence,
            noise_sd,
            usual_limit if time_limit is None else time_limit,
            bool(time_limit),
            prove,
        ).decode()
    else:
        found = _robust(evidence, methods.choose(evidence), noise_sd)
    return _restore(found, np.flatnonzero(present), tested)


def is_exact(counts: Floats, noise_sd: float | None) -> bool:
    """Whole numbers are taken as exact, unless the user or the decoding says otherwise."""
    return not noise_sd and not (np.abs(counts - np.round(counts)) > 1e-6).any()


def _estimate(evidence: Evidence, method: methods.Method, noise_sd: float | None) -> Decoding:
    probabilities, variance = method.infer(None if noise_sd is None else noise_sd**2)
    return _soft("estimate", method.name, evidence, probabilities, variance)


def _robust(evidence: Evidence, method: methods.Method, noise_sd: float | None) -> Decoding:
    """An estimate that leaves out the pools that are far off."""
    found = _estimate(evidence, method, noise_sd)
    others = evidence.only(~np.isin(np.arange(len(evidence.counts)), found.suspect_pools))
    if found.suspect_pools and others.sizes.any():
        mended = _estimate(others, methods.choose(others), noise_sd)
        return replace(mended, suspect_pools=found.suspect_pools)
    return found


def _soft(
    verdict: Verdict, method: str, evidence: Evidence, probabilities: Floats, variance: float
) -> Decoding:
    calls, status = probabilities.argmax(axis=1), ("estimated",) * len(probabilities)
    outliers = tuple(np.flatnonzero(_outliers(evidence, probabilities)).tolist())
    pi, noise = evidence.prior.pi, variance**0.5
    return Decoding(verdict, method, calls, probabilities, status, pi, noise, (), outliers)


def _outliers(evidence: Evidence, probabilities: Floats) -> Bools:
    """The pools that are off by far more than the others: five standard deviations."""
    misfit = np.abs(evidence.counts - evidence.expected(probabilities)).max(axis=1)
    return misfit > max(3 * np.quantile(misfit, 0.9), 2.5)


class _Exact:
    """Decoding counts that may be exact."""

    def __init__(
        self, evidence: Evidence, noise_sd: float | None, seconds: float, insist: bool, prove: bool
    ) -> None:
        self.evidence, self.noise_sd, self.prove = evidence, noise_sd, prove
        self.method = methods.choose(evidence)
        self.names = [self.method.name]
        self.probabilities, _ = self.method.infer(0.0)
        d = evidence.prior.L - 1
        self.ones = d * int(evidence.sizes.sum())
        small = d * evidence.design.shape[1] <= _DENSE_ITEMS
        thin = not self.method.dense and evidence.weights.mean() < 30
        self.solvable = (small or thin or insist) and self.ones <= _MAX_ONES
        self.seconds = seconds

    def decode(self) -> Decoding:
        evidence, calls = self.evidence, self.probabilities.argmax(axis=1)
        if evidence.fits(calls):
            return self._judge(calls)
        if not self.solvable and (mended := self._few_misses()):
            return mended
        if (found := self._search()) is not None:
            self.names.append("a search")
            self.probabilities = np.eye(evidence.prior.L)[found]
            return self._judge(found)
        if self.solvable and self.seconds:
            found, settled = self._program(self.seconds).likeliest()
            if found is not None:
                return self._judge(found)
            if settled:
                return self._inconsistent()
        elif (free := self._unsure()) is not None:
            allowed = np.eye(evidence.prior.L, dtype=bool)[calls] | free[:, None]
            if (found := self._program(_PROOF_SECONDS).likeliest(allowed).values) is not None:
                return self._judge(found)
        mended = self._few_misses() if self.solvable else None
        return mended or _robust(evidence, self.method, self.noise_sd)

    def _search(self) -> Ints | None:
        """Not where the counts are plainly noisy: AMP is sure, or they do not add up."""
        evidence, white = self.evidence, self.method.white
        adds_up = evidence.prior.qgt or np.allclose(evidence.counts.sum(axis=1), evidence.sizes)
        sure = self.probabilities.max(axis=1).min() > 0.999 and not self.solvable
        return methods.search_on(white, evidence.fits) if white and adds_up and not sure else None

    def _program(self, seconds: float) -> "Program":
        from pooledcli.lab.decoding.integer import Program

        self.names.append("integer programming")
        return Program(self.evidence, min(seconds, self.seconds))

    def _unsure(self) -> Bools | None:
        """The items that are not called firmly, if they are few enough to try out."""
        free = self.probabilities.max(axis=1) < 0.999
        return free if 0 < free.sum() <= _FREE_ITEMS and self.ones <= _MAX_ONES else None

    def _few_misses(self) -> Decoding | None:
        """A wrong call misses most pools of its item. Far fewer misses are wrong counts."""
        evidence, probabilities = self.evidence, self.probabilities
        few = 0.1 * evidence.weights.min()
        outliers = _outliers(evidence, probabilities)
        if 0 < outliers.sum() <= few:
            probabilities, _ = methods.choose(evidence.only(~outliers)).infer(0.0)
        missed = evidence.missed(probabilities.argmax(axis=1))
        if not 0 < missed.sum() <= few:
            return None
        variance = np.mean((evidence.counts - evidence.expected(probabilities)) ** 2)
        found = _soft("inconsistent", self.method.name, evidence, probabilities, float(variance))
        return replace(found, suspect_pools=tuple(np.flatnonzero(missed).tolist()))

    def _inconsistent(self) -> Decoding:
        """It is proved that nothing fits. The calls come from the pools that are not suspect."""
        evidence = self.evidence
        if self.method.dense and (mended := self._few_misses()):
            return mended
        found = _estimate(evidence, self.method, None)
        if self.method.dense and self.noise_sd is None and found.noise_sd > 0.5:
            return found  # Many pools are off, which is noise.
        misfit = np.abs(evidence.counts - evidence.expected(found.probabilities)).max(axis=1)
        suspects = self._program(self.seconds).mistyped() or np.argsort(-misfit)[:3].tolist()
        others = evidence.only(~np.isin(np.arange(len(misfit)), suspects))
        if len(suspects) < len(misfit) / 5 and others.sizes.any():
            mended = _estimate(others, methods.choose(others), None)
            found = replace(mended, noise_sd=found.noise_sd)
        return replace(
            found, verdict="inconsistent", method=self._story, suspect_pools=tuple(suspects)
        )

    @property
    def _story(self) -> str:
        return ", then ".join(dict.fromkeys(self.names))

    def _judge(self, calls: Ints) -> Decoding:
        """These calls fit every count. Are they the only ones?"""
        rivals = None
        if self.prove and self.seconds:
            if self.solvable or self.ones <= _PROOF_ONES:
                rivals = self._program(self.seconds if self.solvable else _PROOF_SECONDS).rivals(
                    calls
                )
            if not (self.solvable or (rivals and rivals.settled)):
                free = self._unsure()
                rivals = (
                    rivals if free is None else self._program(_PROOF_SECONDS).rivals(calls, free)
                )
        if rivals is None:
            status, pi = ("likely",) * len(calls), self.evidence.prior.pi
            return Decoding("consistent", self._story, calls, self.probabilities, status, pi)
        return _weigh(rivals, self.probabilities, self.evidence.prior, self._story)


def _weigh(rivals: "Rivals", rough: Floats, prior: Prior, method: str) -> Decoding:
    """If all solutions are known, the prior weighs them exactly. If not, `rough` counts most."""
    solutions, doubtful = np.array(rivals.solutions), rivals.doubtful
    logs = prior.log_pi[solutions].sum(axis=1)
    weights = np.exp(logs - logs.max())
    indicators = solutions[..., None] == np.arange(prior.L)
    probabilities = np.tensordot(weights / weights.sum(), indicators, 1)
    if not rivals.listed:
        unknown = doubtful | (not rivals.settled)
        probabilities[unknown] = 0.9 * rough[unknown] + 0.1 * indicators.mean(axis=0)[unknown]
    status = np.where(doubtful, "ambiguous", "certain" if rivals.settled else "likely")
    retest = _separating(solutions) if rivals.listed else np.flatnonzero(doubtful).tolist()
    verdict: Verdict = (
        "ambiguous" if doubtful.any() else "unique" if rivals.settled else "consistent"
    )
    calls, words = solutions[logs.argmax()], tuple(status.tolist())
    return Decoding(verdict, method, calls, probabilities, words, prior.pi, retest=tuple(retest))


def _separating(solutions: Ints) -> list[int]:
    """A few items that tell all solutions apart, chosen greedily."""
    first, second = np.triu_indices(len(solutions), 1)
    differs, items = solutions[first] != solutions[second], []
    while len(differs):
        items.append(int(differs.sum(axis=0).argmax()))
        differs = differs[~differs[:, items[-1]]]
    return sorted(items)


def _restore(found: Decoding, pools: Ints, tested: Bools) -> Decoding:
    """Count in the missing pools and the untested items again. The latter could be anything."""
    probabilities = np.tile(found.pi, (len(tested), 1))
    calls, status = probabilities.argmax(axis=1), np.full(len(tested), "untested", object)
    probabilities[tested], calls[tested], status[tested] = (
        found.probabilities,
        found.calls,
        found.status,
    )
    retest = [*np.flatnonzero(tested)[list(found.retest)], *np.flatnonzero(~tested)]
    open_ended = found.verdict in ("unique", "consistent") and not tested.all()
    return replace(
        found,
        verdict="ambiguous" if open_ended else found.verdict,
        calls=calls,
        probabilities=probabilities,
        status=tuple(status),
        retest=tuple(sorted(map(int, retest))),
        suspect_pools=tuple(pools[list(found.suspect_pools)].tolist()),
    )
