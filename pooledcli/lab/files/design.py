"""Reading a design: a matrix here, and lists in `lists.py`."""

import logging
import re
from dataclasses import dataclass
from pathlib import Path
from statistics import median_high

import numpy as np

from pooledcli.common.arrays import Ints
from pooledcli.common.errors import InputError
from pooledcli.lab.checks import design_entries
from pooledcli.lab.files import labels
from pooledcli.lab.files.lists import read_lists
from pooledcli.lab.files.options import Options
from pooledcli.lab.files.relation import Relation
from pooledcli.lab.files.source import open_source
from pooledcli.lab.files.table import Table
from pooledcli.lab.limits import check_size

log = logging.getLogger("pooledcli")

_BLANK, _OTHER = 2, 3
_WORDS = {"": _BLANK, "true": 1, "false": 0, "x": 1, "yes": 1, "no": 0}
_ZERO_OR_ONE = re.compile(r"[-+]?0([.,]0*)?(e[-+]?0+)?|\+?(1)([.,]0*)?(e[-+]?0+)?")
_HEAD = 50  # Rows in which a title and a header are sought.


def read_design(path: Path, options: Options) -> Relation:
    source = open_source(path, "design", options)
    if not isinstance(source, Table):
        return Relation(path, design_entries(source, path))
    bits = source.meanings(_bit, np.uint8)
    if options.layout == "matrix" or (not options.layout and _is_matrix(source, bits)):
        return _Matrix(_labels_first(source, bits), bits).read()
    return read_lists(source)


def _bit(word: str) -> int:
    if match := _ZERO_OR_ONE.fullmatch(word := word.lower()):
        return int(bool(match[3]))
    return _WORDS.get(word, _OTHER)


def _is_matrix(table: Table, bits: Ints) -> bool:
    """Past its first column, a matrix holds little but 0 and 1. A list holds each at most once."""
    rows = table.rows[len(table.rows) // 2 :][:1_000]
    kinds = [np.bincount(bits[row[1:]], minlength=4) for row in rows]
    zeros, ones, _, others = np.sum(kinds, axis=0)
    if max(map(len, rows)) == 2 and bits[[row[0] for row in rows]].max() > 1:
        return False
    if ones <= len(rows) < others / 2:
        return False  # The zeros are padding.
    return bool(zeros + ones > 3 * others or sum(max(k[:2]) > 2 for k in kinds) > len(rows) / 2)


def _labels_first(table: Table, bits: Ints) -> Table:
    """Of the columns that hold words, keep the one that labels the rows, and put it first."""
    rows = table.rows[len(table.rows) // 2 :][:100]
    width = max(map(len, table.rows))
    sample = np.array([np.pad(row, (0, width - len(row))) for row in rows])
    kinds = bits[sample]
    wordy = ((kinds >= _BLANK).all(axis=0) & (kinds == _OTHER).any(axis=0)).nonzero()[0].tolist()
    if len(rows) < 3 or wordy in ([], [0]) or len(wordy) > width / 2:
        return table

    def merit(column: int) -> tuple[bool, bool]:
        """A heading such as "sample" counts most, and the index of a data frame least."""
        top = [table.cell(k, column) for k in range(min(len(table.rows) // 2, _HEAD))]
        return any(map(labels.kind, top)), not table.cell(-1, column).isdigit()

    distinct = [c for c in wordy if sample[:, c].all() and len(set(sample[:, c])) == len(rows)]
    label = [max(distinct, key=merit)] if distinct else []
    for column in sorted(set(wordy) - set(label)):
        log.warning("%s: column %d is not used.", table.path, table.margin + column + 1)
    return table.select(label + sorted(set(range(width)) - set(wordy)))


@dataclass
class _Matrix:
    table: Table
    bits: Ints

    def read(self) -> Relation:
        table = self.table
        start = self._first_row()
        body, left = table.rows[start:], int(self._has_row_labels(start))
        width = max(map(len, body))
        zeros = any((self.bits[row[left:]] == 0).any() for row in body)
        if zeros:  # Without them, a blank means 0 and rows may end early.
            width = median_high(map(len, body))
        columns, corner = self._header(start, left, width, zeros)
        width = left + len(columns) if columns else width
        check_size(len(body), width - left, table.path)

        entries = np.full((len(body), width - left), _BLANK, np.uint8)
        for k, row in enumerate(body):
            if len(row) > width:
                raise InputError(
                    f"{table.place(start + k, width)}: this row has {len(row)} cells, but the "
                    f"others have {width}. Remove the extra ones."
                )
            entries[k, : len(row) - left] = self.bits[row[left:]]
            if (wrong := entries[k] > (1 if zeros else _BLANK)).any():
                self._refuse(start + k, left + int(wrong.argmax()))
        entries &= 1
        rows = [table.cell(k, 0) for k in range(start, len(table.rows))] if left else None
        labels.check_labels(rows or [], lambda k: table.place(start + k, 0))
        return Relation(table.path, entries, rows, columns, labels.kind(corner))

    def _refuse(self, row: int, column: int) -> None:
        word = self.table.cell(row, column)
        fault = f"holds {word!r:.40}" if word else "is blank"
        raise InputError(
            f"{self.table.place(row, column)}: the cell {fault}, but a design holds only 0 and 1. "
            "Correct it, or give --layout list if the rows list pools or items."
        )

    def _first_row(self) -> int:
        """The first row that is mostly 0 and 1, and is no header that counts 1, 2, 3."""
        table = self.table
        usual = median_high(map(len, table.rows[-_HEAD:]))
        for k, row in enumerate(table.rows[:_HEAD]):
            kinds = np.bincount(self.bits[row[1:]], minlength=4)
            known = kinds[0] + kinds[1]
            counting = len(row) > 2 and table.text(k)[-3:] in (list("012"), list("123"))
            stray = len(row) < usual / 2 and self.bits[row[0]] > 1 and len(row) == 2
            if known > kinds[_OTHER] and not counting and row[0] and not stray:
                return k
            if known and not kinds[_OTHER] and not row[0] and len(row) >= usual > 3:
                return k  # Its first cell is blank.
            if k and known == 0 and len(row) == 1 and len(table.rows[k - 1]) >= usual > 1:
                return k  # A labelled row of blanks, under the header.
        raise InputError(
            f"{table.path}: found no rows of 0 and 1. If it lists pools or items, give --layout "
            "list; if its cells run together, give --delimiter."
        )

    def _has_row_labels(self, start: int) -> bool:
        firsts = np.array([row[0] for row in self.table.rows[start:]])
        corner = self.table.cell(start - 1, 0) if start else "?"
        distinct = len(set(firsts.tolist())) == len(firsts) > 2
        mostly_words = np.mean(self.bits[firsts] == _OTHER) > 0.5
        headed = (
            start and len(self.table.rows[start - 1]) > 2 and (not corner or labels.kind(corner))
        )
        return bool(
            distinct or mostly_words or (headed and len(set(firsts.tolist())) == len(firsts))
        )

    def _header(
        self, start: int, left: int, width: int, zeros: bool
    ) -> tuple[list[str] | None, str]:
        """The labels of the columns, and the word above those of the rows."""
        header = self.table.text(start - 1) if start else []
        if sum(map(bool, header)) <= max((width - left) / 2, 1):
            return None, ""  # There is none, or it is a title.
        skip = left if len(header) >= width else 0  # R writes no corner.
        if len(header) - skip < width - left or (zeros and len(header) - skip > width - left):
            raise InputError(
                f"{self.table.place(start - 1, len(header) - 1)}: the header has {len(header)} "
                f"cells, but the rows have {width}. Correct it, or give --delimiter."
            )
        labels.check_labels(header[skip:], lambda k: self.table.place(start - 1, skip + k))
        return header[skip:], header[0] if skip else ""
