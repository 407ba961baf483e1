"""Reading a design, alone or with its results, and saying how it was read."""

import logging
import re
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

from pooledcli.common.errors import InputError, did_you_mean
from pooledcli.lab.bench.sheets import Sheet
from pooledcli.lab.files.choice import Reading, choose
from pooledcli.lab.files.designs.file import DesignFile, read_design
from pooledcli.lab.files.matching import match
from pooledcli.lab.files.options import Options
from pooledcli.lab.files.results.exports import omitted_rows, target_names
from pooledcli.lab.files.results.forms import ResultsForm, read_results
from pooledcli.lab.files.results.values import Values, read_values
from pooledcli.lab.files.words import labels

log = logging.getLogger("pooledcli")


@dataclass(frozen=True)
class Experiment:
    """A sheet and its results. `pools` has the pool of each row that is used."""

    sheet: Sheet
    results: ResultsForm
    pools: dict[int, int]
    options: Options
    account: list[str]  # How both files were read.

    def values(self) -> Values:
        sheet = self.sheet
        return read_values(self.results, self.pools, sheet.pools, len(sheet.items), self.options)

    @property
    def headings(self) -> list[str] | None:
        """Of the columns of results, if they all have one."""
        names = self.results.headings
        if not all(names):
            return None
        if self.results.notation.by_category:
            labels.check_labels(names, self.results.heading_place)
        return names

    def targets(self) -> dict[str, "Experiment"]:
        """One experiment for each name in the column of targets, or else for each column."""
        return self._by_rows() or self._by_columns()

    def one_target(self) -> "Experiment":
        """The one that `target` names. Several must not be taken for replicates."""
        targets, wanted, path = self._by_rows(), self.options.target, self.results.table.path
        if wanted is None and len(targets) > 1:
            raise InputError(
                f"{path}: it has the targets {labels.some(list(targets), 10)}. Name one with "
                "`target`, or decode all with `each_column`. If they are replicates, head their "
                "column 'replicate'."
            )
        for name, target in targets.items():
            if wanted is None or labels.key(name) == labels.key(wanted):
                return target
        table, start = self.results.table, self.results.head.start
        named = (table.distinct(column) for column in table.grid[start:].T)
        if wanted is not None and (targets or [wanted] not in named):
            cure = did_you_mean(wanted, targets) if targets else "For a column, give `columns`."
            raise InputError(f"{path}: it has no target '{wanted}'. {cure}")
        return self

    def _by_rows(self) -> dict[str, "Experiment"]:
        results = self.results
        if not (results.repeats and results.label):
            return {}
        used = {*results.values, *results.label.columns}
        if (names := target_names(results.table, results.head, self.pools, used)) is None:
            return {}
        rows: dict[str, dict[int, int]] = defaultdict(dict)
        for row, pool in self.pools.items():
            rows[names[row]][row] = pool
        return {name: replace(self, pools=own) for name, own in rows.items()}

    def _by_columns(self) -> dict[str, "Experiment"]:
        results, width = self.results, len(self.results.notation.headings)
        starts = range(0, len(results.values), width)
        names = [results.headings[k] or str(k // width + 1) for k in starts]
        if width > 1:
            names = [
                re.sub(r"[ _.]+((alt[ _.]?)?reads|alt)$", "", name, flags=re.I) for name in names
            ]
        labels.check_labels(names, lambda k: results.heading_place(k * width))
        return {
            name: replace(self, results=replace(results, values=results.values[k : k + width]))
            for name, k in zip(names, starts, strict=True)
        }


def read_sheet(path: Path, options: Options) -> tuple[Sheet, str]:
    """A design with no results to test it against, and how it was read."""
    design = read_design(path, options)
    reading = _accept([Reading(form) for form in design.forms], path, options)
    return reading.design.sheet, _account(design, reading)


def read_experiment(design_path: Path, results_path: Path, options: Options) -> Experiment:
    design = read_design(design_path, options)

    def could_be_counted(value: float) -> bool:
        likeliest = min(design.forms, key=lambda form: form.strain)
        return (
            bool(likeliest.relation.fault) or value <= likeliest.sheet.matrix.pool_sizes.max() + 2
        )

    forms = read_results(results_path, options, could_be_counted)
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

    told = f"{_name(results_path, results.table.sheet)}: {results}, matched {found.how}."
    pools = found.pools
    if results.repeats and any(omitted := omitted_rows(results.table, results.head)):
        log.warning("left out %d row(s) that are marked as omitted.", sum(omitted))
        pools = [-1 if omit else pool for pool, omit in zip(pools, omitted, strict=True)]
    used = {row: pool for row, pool in enumerate(pools) if pool >= 0}
    return Experiment(sheet, results, used, options, [_account(design, reading), told])


def _accept(readings: list[Reading], path: Path, options: Options) -> Reading:
    reading = choose(readings, path, options)
    for note in reading.notes:
        log.warning("%s", note)
    return reading


def _account(design: DesignFile, reading: Reading) -> str:
    sizes = reading.design.sheet.matrix.pool_sizes
    span = f"{sizes.min()}" if sizes.min() == sizes.max() else f"{sizes.min()} to {sizes.max()}"
    return f"{_name(design.path, design.sheet)}: {reading.design}; {span} items a pool."


def _name(path: Path, sheet: str) -> str:
    return f"{path}, sheet '{sheet}'" if sheet else str(path)
