"""From an experiment as it was read to its calls, for one target or for many."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from pooledcli.common.arrays import Floats
from pooledcli.common.errors import InputError
from pooledcli.common.interrupts import interruptible_pool
from pooledcli.common.threads import cores, limit_threads, one_blas_thread
from pooledcli.decoding.result import Decoding
from pooledcli.lab import checks
from pooledcli.lab.experiment import decode_experiment
from pooledcli.lab.files.by_item import read_retests
from pooledcli.lab.files.designs.forms import Sheet
from pooledcli.lab.files.reading import Experiment
from pooledcli.lab.files.results import detection
from pooledcli.lab.files.results.values import Values
from pooledcli.lab.files.words import headings
from pooledcli.model.band import Blocks
from pooledcli.model.readouts.base import Readout
from pooledcli.model.settings import make_readout

Categories = Sequence[str] | Sequence[int]


@dataclass(frozen=True)
class Request:
    """What the user has said beside the two files. `readout` is empty if it is to be detected."""

    readout: Mapping[str, object] = field(default_factory=dict)
    noise_sd: float | None = None
    pi: Sequence[float] | str | None = None
    item_priors: Floats | None = None
    blocks: Blocks | None = None
    time_limit: float | None = None
    threshold: float | None = None
    retests: Sequence[Path] = ()


@dataclass(frozen=True)
class Analysis:
    """`sheet` and `readings` end with the retests, as pools of one. `told` is on the read-out."""

    sheet: Sheet
    readings: Floats
    readout: Readout
    found: Decoding
    categories: Categories
    told: str


def analyse(experiment: Experiment, request: Request) -> Analysis:
    sheet, values, kind = experiment.sheet, experiment.values(), experiment.results.kind
    titles = experiment.headings
    for path in request.retests:
        more = read_retests(path, sheet.items, kind, titles, experiment.options)
        sheet, values = _with_retests(sheet, values, more, path)
    readout = make_readout({**request.readout, "kind": kind}, request.noise_sd, len(sheet.items))
    width = values.readings.shape[1] if readout.counts else 1
    prior = checks.chosen_prior(request.pi, request.item_priors, width, "--pi")
    if request.threshold is not None and not (width == 1 and 0 < request.threshold < 1):
        raise InputError("--threshold needs one count column, and a value between 0 and 1.")
    said_counts = bool(request.readout) or any(map(headings.says_counts, titles or ()))
    found = decode_experiment(
        sheet.entries,
        values.readings,
        readout,
        pool_names=sheet.pools,
        cell=values.place,
        prior=prior,
        blocks=request.blocks and request.blocks.with_more_pools(len(sheet.pools)),
        time_limit=request.time_limit,
        surely_counts=said_counts,
    )
    doubts = _other_kinds(titles, kind) if not readout.counts else []
    if readout.counts and width == 1 and not said_counts and request.noise_sd is None:
        doubts = _doubts(titles, values.readings)
    found = replace(found, warnings=(*values.warnings, *doubts, *found.warnings))
    if request.threshold is not None:
        found = found.called_above(request.threshold)
    categories: Categories = [0, 1] if width == 1 else titles or list(range(1, width + 1))
    source = "" if request.readout or readout.counts else ", as the file says"
    told = "; ".join([kind + source, *values.told])
    return Analysis(sheet, values.readings, readout, found, categories, told)


def analyse_each(
    targets: Mapping[str, Experiment], request: Request, progress: Callable[[int, int], None]
) -> dict[str, Analysis | InputError]:
    """On all cores. A target with bad input gets its error in place of an analysis."""

    def one(experiment: Experiment) -> Analysis | InputError:
        try:
            with limit_threads(1):
                return analyse(experiment, request)
        except InputError as error:
            return error

    results: dict[str, Analysis | InputError] = {}
    with one_blas_thread(), interruptible_pool(cores()) as pool:
        for name, result in zip(targets, pool.map(one, targets.values()), strict=True):
            results[name] = result
            progress(len(results), len(targets))
    return results


def _doubts(titles: list[str] | None, counts: Floats) -> list[str]:
    kind = detection.named(titles[0]) if titles else None
    if not (kind or np.nan_to_num(counts % 1).any()):
        return []
    return [
        "took the results for counts of positive items, since they could be. If they are not, the "
        f"calls may be wrong: give --readout {kind or 'amount'}. If they are, --readout count "
        "says so."
    ]


def _other_kinds(titles: list[str] | None, kind: str) -> list[str]:
    if kind == "ct" or not titles or detection.named(titles[0]) != "ct":
        return []
    return [f"the column '{titles[0]}' seems to hold Ct values, but is read as {kind}."]


def _with_retests(sheet: Sheet, first: Values, more: Values, path: Path) -> tuple[Sheet, Values]:
    if more.readings.shape[1] != first.readings.shape[1]:
        raise InputError(f"{path}: give it the same columns of results as the first round has.")
    items, n = np.flatnonzero(~np.isnan(more.readings).any(axis=1)), len(sheet.pools)
    singles = (items[:, None] == np.arange(len(sheet.items))).astype(np.uint8)
    names = [f"the retest of {sheet.items[j]}" for j in items.tolist()]
    values = Values(
        np.vstack([first.readings, more.readings[items]]),
        lambda k, column: first.place(k, column) if k < n else more.place(items[k - n], column),
        [*first.told, f"{len(items)} retest(s) from {path}"],
        first.warnings + more.warnings,
    )
    return Sheet(np.vstack([sheet.entries, singles]), sheet.pools + names, sheet.items), values
