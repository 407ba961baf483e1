"""Reading a design, alone or with its results, and saying how it was read."""

import logging
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from pooledcli.common.arrays import Floats
from pooledcli.common.errors import InputError
from pooledcli.lab.files import labels
from pooledcli.lab.files.choice import Reading, choose
from pooledcli.lab.files.design import DesignFile, read_design
from pooledcli.lab.files.forms import Sheet
from pooledcli.lab.files.matching import match
from pooledcli.lab.files.numerals import parse_numbers
from pooledcli.lab.files.options import Options
from pooledcli.lab.files.results import ResultsForm, read_results
from pooledcli.lab.files.table import Place

log = logging.getLogger("pooledcli")

_REPLICATE = re.compile(r"(rep(licate|eat)?|run|read(ing)?|measurement)[ _.]?(\d+|[abc])")


@dataclass(frozen=True)
class Experiment:
    """`readings` has a row for each pool of the sheet, with NaN for a missing test.

    `headings` are those of its columns, if they all have one. `account` says how both were read.
    """

    sheet: Sheet
    readings: Floats
    headings: list[str] | None
    place: Callable[[int, int], Place]
    account: list[str]


def read_sheet(path: Path, options: Options) -> tuple[Sheet, str]:
    """A design with no results to test it against, and how it was read."""
    design = read_design(path, options)
    reading = _accept([Reading(form) for form in design.forms], path, options)
    return reading.design.sheet, _account(design, reading)


def read_experiment(design_path: Path, results_path: Path, options: Options) -> Experiment:
    design, forms = read_design(design_path, options), read_results(results_path, options)
    readings = [
        Reading(form, results, match(form.pools, design_path, results))
        for form in design.forms
        for results in forms
    ]
    reading = _accept(readings, design_path, options)
    sheet, results, found = reading.design.sheet, reading.results, reading.match
    assert results is not None
    assert found is not None
    if results.names and not reading.design.pools.names:
        names = dict(zip(found.pools, results.names, strict=True))
        sheet = replace(sheet, pools=[names.get(k, name) for k, name in enumerate(sheet.pools)])

    values = np.full((len(sheet.pools), len(results.values)), np.nan)
    values[found.pools] = parse_numbers(
        results.cells(), results.place, results.table.typed, options.decimal, len(sheet.items)
    )
    source = {pool: k for k, pool in enumerate(found.pools)}
    told = f"{_name(results_path, results.table.sheet)}: {results}, matched {found.how}."
    return Experiment(
        sheet,
        values,
        _headings(results),
        lambda pool, column: results.place(source[pool], column),
        [_account(design, reading), told],
    )


def _accept(readings: list[Reading], path: Path, options: Options) -> Reading:
    reading = choose(readings, path, options)
    for note in reading.notes:
        log.warning("%s", note)
    return reading


def _headings(results: ResultsForm) -> list[str] | None:
    names, table = results.headings, results.table
    if not all(names):
        return None
    labels.check_labels(names, lambda k: table.place(results.head.start - 1, results.values[k]))
    if sum(bool(_REPLICATE.fullmatch(labels.key(name))) for name in names) > 1:
        raise InputError(
            f"{table.place(results.head.start - 1, results.values[-1])}: these columns look like "
            "replicates, but each column is a category. Give their mean, or choose with --columns."
        )
    return names


def _account(design: DesignFile, reading: Reading) -> str:
    sizes = reading.design.sheet.entries.sum(axis=1, dtype=np.int32)
    span = f"{sizes.min()}" if sizes.min() == sizes.max() else f"{sizes.min()} to {sizes.max()}"
    return f"{_name(design.path, design.sheet)}: {reading.design}; {span} items a pool."


def _name(path: Path, sheet: str) -> str:
    return f"{path}, sheet '{sheet}'" if sheet else str(path)
