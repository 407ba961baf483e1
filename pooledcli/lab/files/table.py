"""The cells of a file, whatever it was saved as."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

import numpy as np

from pooledcli.common.arrays import Ints
from pooledcli.common.errors import InputError
from pooledcli.common.output import unprotect
from pooledcli.lab.limits import MAX_ENTRIES

MAX_ROWS = 20_000_000
MAX_WORDS = 5_000_000
_EDGES = re.compile(r"^[\s\u200b\ufeff]+|[\s\u200b\ufeff]+$")

Cells = Iterable[tuple[int, Sequence[str]]]  # Each row's number in the file, and its cells.


@dataclass(frozen=True)
class Table:
    """The rows that are not empty, without blanks at their ends, as indices into `words`.

    Word 0 is the blank. A design has few distinct words, so each is interpreted only once.
    `margin` counts the empty columns that were dropped on the left, and `order` has the former
    place of each column, if they were rearranged.
    """

    path: Path
    words: list[str]
    rows: list[Ints]
    numbers: list[int]
    margin: int = 0
    order: Sequence[int] = ()

    def text(self, row: int) -> list[str]:
        return [self.words[code] for code in self.rows[row].tolist()]

    def cell(self, row: int, column: int) -> str:
        codes = self.rows[row]
        return self.words[codes[column]] if column < len(codes) else ""

    def meanings(self, meaning: Callable[[str], float], dtype: type) -> np.ndarray:
        return np.array([meaning(word) for word in self.words], dtype)

    def place(self, row: int, column: int) -> str:
        column = self.order[column] if column < len(self.order) else column
        return f"{self.path}, row {self.numbers[row]}, column {self.margin + column + 1}"

    def select(self, order: list[int]) -> "Table":
        """Just these columns, in this order."""
        width = max(map(len, self.rows))
        rows = [np.trim_zeros(np.pad(row, (0, width - len(row)))[order], "b") for row in self.rows]
        kept = [k for k, row in enumerate(rows) if len(row)]
        numbers = [self.numbers[k] for k in kept]
        return replace(self, rows=[rows[k] for k in kept], numbers=numbers, order=order)


def tabulate(path: Path, cells: Cells) -> Table:
    spellings: dict[str, int] = defaultdict(count(1).__next__, {"": 0})
    rows: list[Ints] = []
    numbers, size = [], 0
    for number, row in cells:
        size += len(row)
        if size > 1.01 * MAX_ENTRIES or len(rows) >= MAX_ROWS or len(spellings) > MAX_WORDS:
            raise InputError(
                f"{path}, row {number:,}: it is over the limit of {MAX_ENTRIES:,} cells, "
                f"{MAX_ROWS:,} rows or {MAX_WORDS:,} distinct values. Split the experiment."
            )
        rows.append(np.fromiter(map(spellings.__getitem__, row), np.int32, len(row)))
        numbers.append(number)

    words: dict[str, int] = defaultdict(count().__next__)
    tidy = np.array([words[unprotect(_EDGES.sub("", word))] for word in spellings], np.int32)
    for k, row_codes in enumerate(rows):
        codes = tidy[row_codes]
        rows[k] = codes if len(codes) and codes[-1] else np.trim_zeros(codes, "b")
    kept = [k for k, codes in enumerate(rows) if len(codes)]
    if not kept:
        raise InputError(f"{path}: it is empty.")
    margin = 0
    while not any(rows[k][margin] for k in kept):
        margin += 1
    kept_rows = [rows[k][margin:] if margin else rows[k] for k in kept]
    return Table(path, list(words), kept_rows, [numbers[k] for k in kept], margin)
