"""Reading counts: one column, or one for each category, with or without the pools' labels."""

import logging
import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

from pooledcli.common.arrays import Floats
from pooledcli.common.errors import InputError, did_you_mean
from pooledcli.lab.checks import count_values
from pooledcli.lab.files import labels
from pooledcli.lab.files.numerals import find_decimal, is_missing, is_number, parse_counts
from pooledcli.lab.files.options import Options
from pooledcli.lab.files.relation import Relation
from pooledcli.lab.files.source import open_source
from pooledcli.lab.files.table import Table

log = logging.getLogger("pooledcli")

MAX_CELLS = 5_000_000
_HEAD = 30
_INDEX = {"", "id", "#", "no", "no.", "index"}
_POOL = re.compile(r"pool[ _]?(id|no\.?|number|#)?")
_REPLICATE = re.compile(r"(rep(licate|eat)?|run|read(ing)?|measurement)[ _.]?(\d+|[abc])")


@dataclass(frozen=True)
class Counts:
    """`values` (n, columns) has NaN for a blank. `place(k, c)` names the cell of `values[k, c]`.

    Column -1 is that of the labels. `lines` are the rows' numbers in the file.
    """

    path: Path
    values: Floats
    place: Callable[[int, int], str]
    pools: list[str] | None = None
    categories: list[str] | None = None
    lines: list[int] | None = None


def read_counts(path: Path, design: Relation, options: Options) -> Counts:
    source = open_source(path, "counts", options)
    if not isinstance(source, Table):
        values = count_values(source, path)
        if len(values) not in design.entries.shape and values.shape[1] in design.entries.shape:
            return Counts(path, values.T, lambda k, c: f"{path}, row {c + 1}, column {k + 1}")
        return Counts(path, values, lambda k, c: f"{path}, row {k + 1}, column {c + 1}")
    if len(source.rows) * max(map(len, source.rows)) > MAX_CELLS:
        raise InputError(
            f"{path}: it is over the limit of {MAX_CELLS:,} cells. "
            "The design comes first, and the counts second."
        )
    return _Reader(source, design, options).read()


class _Reader:
    def __init__(self, table: Table, design: Relation, options: Options) -> None:
        self.table, self.design, self.options = table, design, options
        self.known = {labels.key(label) for label in (design.rows or []) + (design.columns or [])}
        rows = [table.text(k) for k in range(len(table.rows))]
        width, self.offset = max(map(len, rows)), 0
        wide = [k for k, row in enumerate(rows) if len(row) > width / 2]
        self.turned = width > max(len(wide) + 1, 4) and len(wide) < min(design.entries.shape)
        if self.turned:  # The pools run across.
            self.offset = wide[0]
            rows = [list(column) for column in zip_longest(*rows[self.offset :], fillvalue="")]
        width = max(map(len, rows))
        self.rows = [row + [""] * (width - len(row)) for row in rows]

    def place(self, row: int, column: int) -> str:
        if self.turned:
            return self.table.place(self.offset + column, row)
        return self.table.place(row, column)

    def read(self) -> Counts:
        start = self._first_row()
        body = self.rows[start:]
        columns = {c: list(cells) for c, cells in enumerate(zip(*body, strict=True)) if any(cells)}
        header = self._header(start, columns)
        label = self._label_column(header, columns)
        used = self._count_columns(header, columns, label, start)
        pools = None if label is None else columns[label]
        labels.check_labels(pools or [], lambda k: self.place(start + k, label or 0))
        names = [header[c] for c in used] if header and all(header[c] for c in used) else None
        labels.check_labels(names or [], lambda k: self.place(start - 1, used[k]))

        def place(k: int, c: int) -> str:
            return self.place(start + k, used[c] if c >= 0 else label or 0)

        cells = [[row[c] for c in used] for row in body]
        decimal = self.options.decimal or find_decimal(cells, place, max(self.design.entries.shape))
        values = parse_counts(cells, place, decimal)
        lines = None if self.turned else self.table.numbers[start:]
        return Counts(self.table.path, values, place, pools, names, lines)

    def _first_row(self) -> int:
        """Below a row that names the pools' column; or else the first that looks like data."""
        top = self.rows[:_HEAD]
        for k, row in enumerate(top[:-1]):
            heading = labels.kind(row[0]) == "pools" and labels.key(row[0]) not in self.known
            if heading and any(row[1:]) and not labels.kind(top[k + 1][0]):
                return k + 1
        last = [word for word in self.rows[-1] if word]
        for k, row in enumerate(top):
            sibling = not is_number(row[0]) and labels.numbering([row[0], self.rows[-1][0]])
            if labels.key(row[0]) in self.known or sibling:
                return k
            numbers = [word for word in row if is_number(word) or (word and is_missing(word))]
            if row[0] and numbers and (len(numbers) >= min(len(last), 2) or len(last) == 2):
                return k
        raise InputError(
            f"{self.table.path}: it holds no counts. Fill them in, or give --delimiter."
        )

    def _header(self, start: int, columns: dict[int, list[str]]) -> list[str]:
        """The row above the data, unless it is a title."""
        header = self.rows[start - 1] if start else []
        filled = sum(map(bool, header))
        short = 1 < filled == max(columns) and not header[filled]
        first = columns.get(0, [])
        indexed = first == [str(k + 1) for k in range(len(first))] and all(
            is_number(word) or (word and is_missing(word)) for word in columns[max(columns)]
        )
        if short and (indexed or not (labels.kind(header[0]) or all(map(is_number, first)))):
            return ["", *header]  # R writes no corner.
        return header if filled > 1 or (filled and (len(columns) == 1 or not header[0])) else []

    def _label_column(self, header: list[str], columns: dict[int, list[str]]) -> int | None:
        def words(c: int) -> bool:
            return (
                sum(not (is_number(w) or is_missing(w)) for w in columns[c]) > len(columns[c]) / 2
            )

        def known(c: int) -> bool:
            return sum(labels.key(w) in self.known for w in columns[c]) > len(columns[c]) / 2

        def distinct(c: int) -> bool:
            return len(set(columns[c])) > 0.8 * len(columns[c])

        def named(c: int) -> bool:
            return bool(header) and labels.kinds(header)[c] == "pools" and distinct(c)

        def named_pool(c: int) -> bool:
            return (
                named(c)
                and bool(labels.numbering(columns[c]))
                and bool(_POOL.fullmatch(labels.key(header[c])))
            )

        first = min(columns)
        if len(columns) == 1:
            return first if words(first) else None
        for test in (
            lambda c: words(c) and known(c),
            named_pool,
            lambda c: words(c) and distinct(c),
            named,
        ):
            if found := [c for c in columns if test(c)]:
                return min(found, key=lambda c: not named(c))
        numbered = labels.numbering(columns[first])
        run = numbered and min(numbered[1]) <= 2 and max(numbered[1]) <= 1.2 * len(numbered[1]) + 1
        unnamed = bool(header) and labels.key(header[first]) in _INDEX
        return first if run or unnamed or words(first) or (numbered and known(first)) else None

    def _count_columns(
        self, header: list[str], columns: dict[int, list[str]], label: int | None, start: int
    ) -> list[int]:
        path = self.table.path
        if self.options.columns:
            names = {labels.key(name): c for c, name in enumerate(header) if name}
            for name in self.options.columns:
                if labels.key(name) not in names:
                    cure = did_you_mean(name, filter(None, header)) if header else "Add a header."
                    raise InputError(f"--columns: {path} has no column '{name}'. {cure}")
            return [names[labels.key(name)] for name in self.options.columns]
        others = [
            c for c in columns if c != label and (c > (label or 0) or (header or "x" * (c + 1))[c])
        ]
        used = [
            c
            for c in others
            if 2 * sum(map(is_number, columns[c])) > sum(not is_missing(w) for w in columns[c])
        ]
        if header:
            used = [
                c for c in used if not labels.is_aside(header[c]) or len(header[c]) == 1
            ] or used
            if sum(bool(_REPLICATE.fullmatch(labels.key(header[c]))) for c in used) > 1:
                raise InputError(
                    f"{self.place(start - 1, used[-1])}: these columns look like replicates, but "
                    "each column is a category. Give their mean, or choose with --columns."
                )
        if not used and not (
            used := [c for c in others if not all(map(is_missing, columns[c]))][:1]
        ):
            raise InputError(f"{path}: it holds no counts. Fill them in.")
        for c in sorted(set(others) - set(used)):
            log.warning(
                "%s: this column holds no counts, and is not used.",
                self.place(max(start - 1, 0), c),
            )
        return used
