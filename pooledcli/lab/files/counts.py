"""Reading counts: one column, or one for each category, with or without the pools' labels."""

import logging
import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

import numpy as np

from pooledcli.common.arrays import Floats
from pooledcli.common.errors import InputError, did_you_mean
from pooledcli.lab.checks import count_values
from pooledcli.lab.files import labels
from pooledcli.lab.files.options import Options
from pooledcli.lab.files.relation import Relation
from pooledcli.lab.files.source import open_source
from pooledcli.lab.files.table import Table

log = logging.getLogger("pooledcli")

MAX_CELLS = 5_000_000
_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "–", "—", "?", ".", "missing"}
_NUMBER = re.compile(r"[-+−]?(\d[\d.,' \xa0\u202f]*|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE)
_GROUPED = r"[-+]?[1-9]\d{0,2}(%s\d{3})+"
_HEAD = 30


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


def _is_number(word: str) -> bool:
    return bool(_NUMBER.fullmatch(word))


def _is_missing(word: str) -> bool:
    return word.casefold() in _MISSING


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

        values = self._numbers([[row[c] for c in used] for row in body], place)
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
            sibling = not _is_number(row[0]) and labels.numbering([row[0], self.rows[-1][0]])
            if labels.key(row[0]) in self.known or sibling:
                return k
            numbers = [word for word in row if _is_number(word) or (word and _is_missing(word))]
            if row[0] and numbers and (len(numbers) >= min(len(last), 2) or len(last) == 2):
                return k
        raise InputError(
            f"{self.table.path}: it holds no counts. Fill them in, or give --delimiter."
        )

    def _header(self, start: int, columns: dict[int, list[str]]) -> list[str]:
        """The row above the data, unless it is a title."""
        header = self.rows[start - 1] if start else []
        filled = sum(map(bool, header))
        short = 1 < filled == max(columns) and not header[filled] and not labels.kind(header[0])
        if short and not all(map(_is_number, columns.get(0, []))):
            return ["", *header]  # R writes no corner.
        return header if filled > 1 or (filled and (len(columns) == 1 or not header[0])) else []

    def _label_column(self, header: list[str], columns: dict[int, list[str]]) -> int | None:
        def words(c: int) -> bool:
            return (
                sum(not (_is_number(w) or _is_missing(w)) for w in columns[c]) > len(columns[c]) / 2
            )

        def known(c: int) -> bool:
            return sum(labels.key(w) in self.known for w in columns[c]) > len(columns[c]) / 2

        def distinct(c: int) -> bool:
            return len(set(columns[c])) > 0.8 * len(columns[c])

        def named(c: int) -> bool:
            return bool(header) and labels.kind(header[c]) == "pools" and distinct(c)

        first = min(columns)
        if len(columns) == 1:
            return first if words(first) else None
        for test in (lambda c: words(c) and known(c), lambda c: words(c) and distinct(c), named):
            if found := [c for c in columns if test(c)]:
                return min(found, key=lambda c: not named(c))
        numbered = labels.numbering(columns[first])
        run = numbered and min(numbered[1]) <= 2 and max(numbered[1]) <= 1.2 * len(numbered[1]) + 1
        unnamed = bool(header) and labels.key(header[first]) in (
            "",
            "id",
            "#",
            "no",
            "no.",
            "index",
        )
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
            if 2 * sum(map(_is_number, columns[c])) > sum(not _is_missing(w) for w in columns[c])
        ]
        if not used and not (
            used := [c for c in others if not all(map(_is_missing, columns[c]))][:1]
        ):
            raise InputError(f"{path}: it holds no counts. Fill them in.")
        for c in sorted(set(others) - set(used)):
            log.warning(
                "%s: this column holds no counts, and is not used.",
                self.place(max(start - 1, 0), c),
            )
        return used

    def _numbers(self, cells: list[list[str]], place: Callable[[int, int], str]) -> Floats:
        decimal = self.options.decimal or self._decimal(cells, place)
        group = "[%s' \xa0\u202f]" % ("," if decimal == "." else ".")
        values = np.full((len(cells), len(cells[0])), np.nan)
        for (k, c), word in zip(
            np.ndindex(values.shape), (w for row in cells for w in row), strict=True
        ):
            if not _is_missing(word):
                whole, mark, rest = word.replace("−", "-").partition(decimal)
                if re.fullmatch(_GROUPED % group, whole):
                    whole = re.sub(group, "", whole)
                text = whole + "." * bool(mark) + rest
                if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?", text):
                    raise InputError(
                        f"{place(k, c)}: {word!r:.40} is not a count. Correct it, or leave it "
                        "blank for a missing test. --decimal sets the decimal mark."
                    )
                values[k, c] = float(text)
        return values

    def _decimal(self, cells: list[list[str]], place: Callable[[int, int], str]) -> str:
        """1,234 is in doubt only if a pool could hold that many items."""
        marked = [
            (k, c, w)
            for k, row in enumerate(cells)
            for c, w in enumerate(row)
            if re.search(r"\d[.,]|[.,]\d", w)
        ]
        sure = [
            w
            for *_, w in marked
            if not re.fullmatch(_GROUPED % "[.,]", w) or ("." in w and "," in w)
        ]
        if not marked:
            return "."
        if not sure and max(abs(int(re.sub("[.,]", "", w))) for *_, w in marked) <= max(
            self.design.entries.shape
        ):
            k, c, word = marked[0]
            raise InputError(
                f"{place(k, c)}: the mark in '{word}' may part thousands or decimals. "
                "Give --decimal . or --decimal ,"
            )
        word = (sure or [marked[0][2]])[0]
        return "," if word.rfind(",") > word.rfind(".") else "."
