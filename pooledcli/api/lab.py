"""What `pooled plan`, `design`, `simulate` and `decode` do, on arrays."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pooledcli.common.arrays import Floats, Ints
from pooledcli.common.errors import InputError
from pooledcli.decoding.result import Decoding
from pooledcli.lab import checks
from pooledcli.lab.bench import sheets
from pooledcli.lab.experiment import decode_experiment
from pooledcli.lab.limits import check_size
from pooledcli.lab.plan.planner import Wish, make_plan
from pooledcli.model.settings import describe_readout, make_model, make_readout, make_sheet_design

Kind = str | Mapping[str, object]  # A name, or a mapping with `kind` and its options.
Shares = Sequence[float] | float


class Simulated(NamedTuple):
    results: Floats
    truth: Ints


def plan(
    items: int,
    pi: Shares,
    *,
    readout: Kind = "count",
    noise_sd: float = 0.0,
    success: float | None = None,
    error_rate: float | None = None,
    fpr: float | None = None,
    fnr: float | None = None,
    max_pool_size: int | None = None,
    max_pools_per_item: int | None = None,
    trials: int | None = None,
    seed: int = 0,
) -> dict[str, Any]:
    """The fewest tests that meet a target, as `pooled plan --json` gives them."""
    checks.check_whole(2, items=items)
    checks.check_whole(1, max_pool_size=max_pool_size, max_pools_per_item=max_pools_per_item)
    checks.check_whole(0, trials=trials, seed=seed)
    checks.check_level("noise_sd", noise_sd)
    wish = Wish(
        items=int(items),
        pi=pi,
        readout=describe_readout(readout),
        noise_sd=noise_sd,
        success=success,
        error_rate=error_rate,
        fpr=fpr,
        fnr=fnr,
        max_pool_size=max_pool_size,
        max_pools_per_item=max_pools_per_item,
        trials=trials,
        seed=seed,
    )
    return make_plan(wish).as_json()


def design(
    items: int,
    tests: int | None = None,
    *,
    kind: Kind | None = None,
    pi: Shares | None = None,
    max_pool_size: int | None = None,
    max_pools_per_item: int | None = None,
    seed: int = 0,
) -> Ints:
    """The 0/1 matrix (tests, items) that `pooled design` writes. A plan's `design` is a `kind`.

    >>> design(9, 6, kind="regular", max_pools_per_item=2).sum(axis=1).tolist()
    [3, 3, 3, 3, 3, 3]
    """
    checks.check_whole(2, items=items)
    checks.check_whole(
        1, tests=tests, max_pool_size=max_pool_size, max_pools_per_item=max_pools_per_item
    )
    checks.check_whole(0, seed=seed)
    chosen = make_sheet_design(kind, 0.5, None, None, max_pool_size, max_pools_per_item)
    tests = tests or chosen.own_tests(items, None if pi is None else make_model(pi=pi).prior.pi)
    if not tests:
        raise InputError("tests is missing. plan() finds how many you need.")
    check_size(tests, items, "tests and items")
    return sheets.draw_sheet(chosen, tests, items, seed, max_pool_size, max_pools_per_item).astype(
        np.int32
    )


def simulate(
    design: Any, pi: Shares, *, readout: Kind = "count", noise_sd: float = 0.0, seed: int = 0
) -> Simulated:
    """Made-up results in the form that `decode` takes, and each item's true category."""
    entries = checks.design_entries(design, "design")
    checks.check_level("noise_sd", noise_sd)
    checks.check_whole(0, seed=seed)
    chosen = make_readout(readout, noise_sd, entries.shape[1])
    instance = sheets.simulate_sheet(entries, make_model(pi=pi).prior, chosen, seed)
    results = np.array(instance.observations.readings)
    return Simulated(results[:, 0] if results.shape[1] == 1 else results, instance.labels)


def decode(
    design: Any,
    counts: ArrayLike,
    *,
    pi: Shares | None = None,
    noise_sd: float | None = None,
    time_limit: float | None = None,
    readout: Kind | None = None,
    sensitivity: float | None = None,
    specificity: float | None = None,
    copies: int | None = None,
    cutoff: float | None = None,
    item_priors: ArrayLike | None = None,
) -> Decoding:
    """Decode a 0/1 `design` (pools, items), dense or SciPy sparse.

    `counts` has a row for each pool, with NaN for a missing test: one result, the count of each
    category, or reads and depth. A Ct of 0 is "not detected".

    >>> found = decode([[1, 1, 0], [0, 1, 1]], [1, 0], readout="count")
    >>> found.verdict, found.calls.tolist()
    ('unique', [1, 0, 0])
    """
    entries, values = checks.design_entries(design, "design"), checks.count_values(counts, "counts")
    n, p = entries.shape
    if len(values) != n:
        cure = " Transpose the design." if len(values) == p else ""
        raise InputError(f"the design has {n} pools, but counts has {len(values)} rows.{cure}")
    checks.check_level("noise_sd", noise_sd)
    checks.check_level("time_limit", time_limit)
    described = describe_readout(
        readout, sensitivity=sensitivity, specificity=specificity, copies=copies, cutoff=cutoff
    )
    chosen = make_readout(described or "count", noise_sd, p)
    values, note = chosen.tidy(values)
    chances = None if item_priors is None else checks.item_chances(item_priors, p)
    found = decode_experiment(
        entries,
        values,
        chosen,
        pool_names=[str(k + 1) for k in range(n)],
        cell=lambda k, c: f"counts, row {k + 1}, column {c + 1}",
        prior=checks.chosen_prior(pi, chances, values.shape[1] if chosen.counts else 1, "pi"),
        time_limit=time_limit,
        surely_counts=bool(described),
    )
    found = replace(found, warnings=(note, *found.warnings)) if note else found
    for warning in found.warnings:
        logging.getLogger("pooledcli").warning("%s", warning)
    return found
