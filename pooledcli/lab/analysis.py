"""From an experiment as it was read to its calls, for one target or for many."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from pooledcli.common.arrays import Floats
from pooledcli.common.errors import InputError
from pooledcli.decoding.result import Decoding
from pooledcli.lab import controls, later
from pooledcli.lab.experiment import Request, Tests, decode_experiment
from pooledcli.lab.files.reading import Experiment
from pooledcli.lab.files.words import headings
from pooledcli.lab.files.words.notation import Notation, named, notation_of
from pooledcli.model.readouts.base import Readout

FAILED_RUN = "doubted"  # The status of an item, if the controls failed.
Categories = Sequence[str] | Sequence[int]


@dataclass(frozen=True)
class Analysis:
    """`told` says how the read-out was read."""

    tests: Tests
    items: Sequence[str]
    readout: Readout
    found: Decoding
    categories: Categories
    told: str
    request: Request

    @property
    def result_columns(self) -> Sequence[str]:
        """The headings of a blank sheet for further results."""
        several = self.categories != [0, 1]
        return [*map(str, self.categories)] if several else self.notation.headings

    @property
    def notation(self) -> Notation:
        return notation_of(self.found.readout)


def analyse(
    experiment: Experiment,
    request: Request,
    retests: Sequence[Path] = (),
    sheets: Sequence[tuple[Path, Path]] = (),
) -> Analysis:
    """`sheets` are the later rounds, each a pooling sheet and its results."""
    sheet, values, kind = experiment.sheet, experiment.values(), experiment.results.kind
    titles, tests = (
        experiment.headings,
        Tests(sheet.matrix, values.readings, sheet.pools, values.place),
    )
    by_category, notes = notation_of(kind).by_category, [*values.warnings]
    told = [
        kind + ("" if "kind" in request.readout or by_category else ", as the file says"),
        *values.told,
    ]
    failed, warned = controls.failed_internally(experiment, values.readings)
    tests.readings[failed], judged = np.nan, controls.judge(experiment, values.readings)
    notes, told = [*notes, *warned, *judged.failures], told + judged.told
    tests = tests.with_empty_pools(judged.empty)
    rounds = [later.retests_of(experiment, path) for path in retests]
    rounds += [later.round_of(experiment, *files, k) for k, files in enumerate(sheets, 2)]
    for more in rounds:
        tests = tests.with_round(more.tests, None if more.kind == kind else more.kind)
        told.append(more.told)
        notes += more.warnings
    if unused := request.other_readouts.keys() - {more.kind for more in rounds}:
        raise InputError(
            f"`sensitivity` and `specificity` are for {min(unused)} results, and no round has any."
        )
    width = tests.readings.shape[1] if by_category else 1
    if "limit" in request.readout and not notation_of(kind).undetected:
        raise InputError(f"`limit` is for Ct values and amounts, not {kind}. Give `readout`.")
    if request.readout or not by_category or any(map(headings.says_counts, titles or ())):
        request = replace(request, readout={**request.readout, "kind": kind})
    if not by_category and titles and named(titles[0]) == "ct" != kind:
        notes.append(f"the column '{titles[0]}' seems to hold Ct values, but is read as {kind}.")
    elif by_category and width == 1 and not request.readout and request.noise_sd is None:
        notes += _doubts(titles, tests.readings)
    found = decode_experiment(tests, request)
    found = replace(found, warnings=(*notes, *found.warnings))
    if judged.failures or any(more.failed for more in rounds):
        firm = ("certain", "likely", "estimated")
        status = (FAILED_RUN if own in firm else own for own in found.status)
        found = replace(found, doubted=True, status=tuple(status))
    categories: Categories = [0, 1] if width == 1 else titles or list(range(1, width + 1))
    readout = request.readout_for(len(sheet.items))
    return Analysis(tests, sheet.items, readout, found, categories, "; ".join(told), request)


def _doubts(titles: list[str] | None, counts: Floats) -> list[str]:
    kind = named(titles[0]) if titles else None
    if not (kind or np.nan_to_num(counts % 1).any()):
        return []
    return [
        "took the results for counts of positive items, since they could be. If they are not, the "
        f"calls may be wrong: give `readout={kind or 'amount'}`. If they are, `readout=count` "
        "says so."
    ]
