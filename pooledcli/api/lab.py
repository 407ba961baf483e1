"""What `pooled decode` does, on arrays."""

import logging
from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from pooledcli.common.errors import InputError
from pooledcli.decoding.result import Decoding
from pooledcli.lab import checks
from pooledcli.lab.experiment import decode_experiment
from pooledcli.model.settings import make_readout


def decode(
    design: Any,
    counts: ArrayLike,
    *,
    pi: Sequence[float] | float | None = None,
    noise_sd: float | None = None,
    time_limit: float | None = None,
) -> Decoding:
    """Decode a 0/1 `design` (pools, items), dense or SciPy sparse.

    `counts` is (pools,) for QGT or (pools, categories), with NaN for a missing test.

    >>> found = decode([[1, 1, 0], [0, 1, 1]], [1, 0])
    >>> found.verdict, found.calls.tolist()
    ('unique', [1, 0, 0])
    """
    entries, values = checks.design_entries(design, "design"), checks.count_values(counts, "counts")
    if len(values) != len(entries):
        cure = " Transpose the design." if len(values) == entries.shape[1] else ""
        raise InputError(
            f"the design has {len(entries)} pools, but counts has {len(values)} rows.{cure}"
        )
    checks.check_level("noise_sd", noise_sd)
    checks.check_level("time_limit", time_limit)
    readout = make_readout("count", noise_sd, entries.shape[1])
    found = decode_experiment(
        entries,
        values,
        readout,
        pool_names=[str(k + 1) for k in range(len(entries))],
        cell=lambda k, c: f"counts, row {k + 1}, column {c + 1}",
        prior=checks.given_prior(pi, values.shape[1]),
        time_limit=time_limit,
    )
    for warning in found.warnings:
        logging.getLogger("pooledcli").warning("%s", warning)
    return found
