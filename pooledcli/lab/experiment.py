"""Decoding a user's experiment, from files or from Python: check it, then decode it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real

import numpy as np

from pooledcli.common.arrays import Floats
from pooledcli.common.errors import InputError
from pooledcli.decoding import decoder
from pooledcli.decoding.inference import Effort, Glance
from pooledcli.decoding.methods import NEEDS
from pooledcli.decoding.result import Decoding
from pooledcli.estimators.coins.solvers import solver_for
from pooledcli.lab import checks
from pooledcli.lab.files.words.notation import notation_of
from pooledcli.model.band import Blocks
from pooledcli.model.links import Links
from pooledcli.model.operators.base import Matrix
from pooledcli.model.operators.retested import stacked, with_retests
from pooledcli.model.operators.storage import from_entries
from pooledcli.model.priors.linked import with_links
from pooledcli.model.priors.shares import MAX_CATEGORIES
from pooledcli.model.readouts.base import CellName, Readout
from pooledcli.model.readouts.count_checks import CountOutOfRange
from pooledcli.model.settings import Kind, make_readout


@dataclass(frozen=True, kw_only=True)
class Request:
    """What the user has said beside the design and its results. `readout` may be empty."""

    readout: Mapping[str, object] = field(default_factory=dict)
    noise_sd: float | None = None
    pi: Sequence[float] | float | str | None = None
    prior: Kind | None = None
    item_priors: Floats | None = None
    blocks: Blocks | None = None
    time_limit: float | None = None
    method: str | None = None
    threshold: float | None = None
    links: Links | None = None
    glance: Glance | None = None

    def __post_init__(self) -> None:
        checks.check_levels(noise_sd=self.noise_sd, time_limit=self.time_limit)
        if self.threshold is not None and not isinstance(self.threshold, Real):
            raise InputError(f"`threshold` must be a number, not {self.threshold!r}.")
        if self.method is not None and self.method not in list(NEEDS):
            raise InputError(
                f"`method`: there is no {self.method!r}. Choose from: {', '.join(NEEDS)}."
            )

    def readout_for(self, p: int) -> Readout:
        return make_readout(self.readout or "count", self.noise_sd, p)


@dataclass(frozen=True)
class Tests:
    """`names` are those of the pools, and `cell` finds a reading's place, for messages."""

    pools: Matrix
    readings: Floats
    names: Sequence[str]
    cell: CellName

    def with_empty_pools(self, readings: Mapping[str, float]) -> "Tests":
        """Negative controls, by their names. They show what a pool with no positive reads."""
        if not readings:
            return self
        empty, n = np.zeros((len(readings), self.pools.shape[1]), np.uint8), len(self.names)
        names = [f"the control {name}" for name in readings]
        return Tests(
            stacked(self.pools, from_entries(empty)),
            np.vstack([self.readings, np.array([*readings.values()])[:, None]]),
            [*self.names, *names],
            lambda k, column: self.cell(k, column) if k < n else names[k - n],
        )

    def with_retests(self, singly: Floats, items: Sequence[str], cell: CellName) -> "Tests":
        """As pools of one. `singly` has a row for each item, with NaN if it was not retested."""
        if singly.shape[1] != self.readings.shape[1]:
            raise InputError(f"{cell(0, 0)}: give retests the columns that the first round has.")
        tested, n = np.flatnonzero(~np.isnan(singly).any(axis=1)), len(self.names)
        return Tests(
            with_retests(self.pools, tested),
            np.vstack([self.readings, singly[tested]]),
            [*self.names, *(f"the retest of {items[j]}" for j in tested.tolist())],
            lambda k, column: self.cell(k, column) if k < n else cell(tested[k - n], column),
        )


def decode_experiment(tests: Tests, request: Request) -> Decoding:
    """With no read-out stated, the readings are taken for counts."""
    readings, (n, p) = tests.readings, tests.pools.shape
    pools, present = tests.pools, ~np.isnan(readings).any(axis=1)
    if not pools.pool_sizes[present].any():
        raise InputError("no pool that holds an item has a result. Fill in the results.")
    readout = request.readout_for(p)
    width = _categories(tests, readout.untold().kind, int(present.argmax()))
    prior = checks.chosen_prior(request.pi, request.item_priors, width, request.prior)
    if request.threshold is not None and not (width == 1 and 0 < request.threshold < 1):
        raise InputError("`threshold` needs one count column, and a value between 0 and 1.")
    try:
        readout.check(readings, pools, tests.cell)
    except CountOutOfRange as error:
        if solver_for(pools) is None:
            raise
        raise InputError(f"{error.fault} Correct it: this design needs exact counts.") from None

    blocks = request.blocks and request.blocks.with_more_pools(n)
    if request.links and width > 1:
        raise InputError("linked items are positive or negative: they need one column of results.")
    if prior and request.links and prior.links(p):  # That prior lends the strength.
        prior = with_links(prior, request.links)
    links = None if prior and prior.links(p) else request.links
    effort = replace(Effort.within(request.time_limit, request.method), glance=request.glance)
    found, warnings = decoder.decode(pools, readings, readout, prior, blocks, effort, links), []
    if missing := [tests.names[k] for k in np.flatnonzero(~present).tolist()]:
        listed = ", ".join(missing[:10]) + ", ..." * (len(missing) > 10)
        warnings.append(f"left out {len(missing)} pool(s) with a missing result: {listed}")
    if width == 1 and not request.readout and np.isin(readings[present], (0, 1)).all():
        warnings.append(
            "every count is 0 or 1. If those mean negative and positive, these calls may be "
            'wrong: give `readout="binary"`. If they are counts, `readout="count"` says so.'
        )
    if prior and prior.alike and prior.kind:
        warnings.append(f"`prior={prior.kind}` is for simulations. The calls use the shares alone.")
    seen = readings[present], pools.pool_sizes[present]
    if caution := readout.caution(*seen, found.learnt, int(np.count_nonzero(found.calls))):
        warnings.append(caution)
    # A test of one item is too direct to be set aside in silence.
    overruled = [k for k in found.suspect_pools if pools.pool_sizes[k] == 1]
    if overruled and found.explained:
        warnings.append(
            f"the other pools contradict {', '.join(tests.names[k] for k in overruled[:10])}. A "
            "sample may have been swapped or missed, so do not trust its call."
        )
        items = pools.transposed(1.0 * np.isin(np.arange(n), overruled)[:, None])[:, 0]
        again = {*found.retest, *np.flatnonzero(items).tolist()}
        found = replace(found, retest=tuple(sorted(again)))
    found = replace(found, warnings=(*warnings, *found.warnings))
    return found if request.threshold is None else found.called_above(request.threshold)


def _categories(tests: Tests, kind: str, row: int) -> int:
    """How many the columns count."""
    columns, notation = tests.readings.shape[1], notation_of(kind)
    if notation.by_category and columns > MAX_CATEGORIES:
        raise InputError(
            f"{tests.cell(row, MAX_CATEGORIES)}: the counts have {columns} columns, over the limit "
            f"of {MAX_CATEGORIES} categories. The design comes first, and the counts second."
        )
    if not notation.by_category and columns != len(notation.headings):
        raise InputError(
            f"{tests.cell(row, columns - 1)}: a read-out of {kind} has the column(s) "
            f"{', '.join(notation.headings)}, but there are {columns}."
        )
    return columns if notation.by_category else 1
