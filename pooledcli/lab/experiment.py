"""Decoding a user's experiment, from files or from Python: check it, then decode it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pooledcli.common.arrays import Floats, Ints
from pooledcli.common.errors import InputError
from pooledcli.decoding import decoder
from pooledcli.decoding.result import Decoding
from pooledcli.decoding.solutions import Effort
from pooledcli.estimators.coins.solvers import solver_for
from pooledcli.model.band import Blocks
from pooledcli.model.operators.bits import from_entries
from pooledcli.model.priors.shares import MAX_CATEGORIES, Prior
from pooledcli.model.readouts.base import CellName, Readout
from pooledcli.model.readouts.count_checks import CountOutOfRange


def decode_experiment(
    entries: Ints,
    readings: Floats,
    readout: Readout,
    *,
    pool_names: Sequence[str],
    cell: CellName,
    prior: Prior | None = None,
    blocks: Blocks | None = None,
    time_limit: float | None = None,
    surely_counts: bool = False,
) -> Decoding:
    """`surely_counts`: the user, or a heading, has said that the readings are counts."""
    pools, present = from_entries(entries), ~np.isnan(readings).any(axis=1)
    if not pools.pool_sizes[present].any():
        raise InputError("no pool that holds an item has a result. Fill in the results.")
    _check_columns(readings.shape[1], readout, cell, int(present.argmax()))
    try:
        readout.check(readings, pools, cell)
    except CountOutOfRange as error:
        if solver_for(pools) is None:
            raise
        raise InputError(f"{error.fault} Correct it: this design needs exact counts.") from None

    found = decoder.decode(pools, readings, readout, prior, blocks, Effort.within(time_limit))
    warnings = []
    if missing := [pool_names[k] for k in np.flatnonzero(~present).tolist()]:
        listed = ", ".join(missing[:10]) + ", ..." * (len(missing) > 10)
        warnings.append(f"left out {len(missing)} pool(s) with a missing result: {listed}")
    one_count = readout.counts and readings.shape[1] == 1
    if one_count and not surely_counts and np.isin(readings[present], (0, 1)).all():
        warnings.append(
            "every count is 0 or 1. If those mean negative and positive, these calls may be "
            "wrong: give --readout binary. If they are counts, --readout count says so."
        )
    detects = not readout.shows_how_many
    if detects and readout.detected(readings[present], pools.pool_sizes[present]).all():
        warnings.append("every pool is positive, so no item is cleared. Smaller pools are needed.")
    # A test of one item is too direct to be set aside in silence.
    overruled = [k for k in found.suspect_pools if pools.pool_sizes[k] == 1]
    if overruled and found.explained:
        warnings.append(
            f"the other pools contradict {', '.join(pool_names[k] for k in overruled[:10])}. A "
            "sample may have been swapped or missed, so do not trust its call."
        )
        again = {*found.retest, *entries[overruled].argmax(axis=1).tolist()}
        found = replace(found, retest=tuple(sorted(again)))
    return replace(found, warnings=(*warnings, *found.warnings))


def _check_columns(columns: int, readout: Readout, cell: CellName, row: int) -> None:
    if readout.counts and columns > MAX_CATEGORIES:
        raise InputError(
            f"{cell(row, MAX_CATEGORIES)}: the counts have {columns} columns, over the limit of "
            f"{MAX_CATEGORIES} categories. The design comes first, and the counts second."
        )
    if not readout.counts and columns != len(readout.headings):
        raise InputError(
            f"{cell(row, columns - 1)}: a read-out of {readout.kind} has the column(s) "
            f"{', '.join(readout.headings)}, but there are {columns}."
        )
