"""Designs as lists: a pool and an item a row, or each row's label followed by its partners."""

import logging
import re
from collections import Counter
from collections.abc import Iterator
from statistics import median_high

import numpy as np

from pooledcli.common.errors import InputError
from pooledcli.lab.files import labels
from pooledcli.lab.files.relation import Relation
from pooledcli.lab.files.table import Table
from pooledcli.lab.sheet import check_size

log = logging.getLogger("pooledcli")

_HEAD = 20
_OTHER = {"pools": "items", "items": "pools"}
_PLAIN_HEADINGS = {"id", "name", "label", "well", "source", "destination", "row", "col"}

Link = tuple[int, int, str, str]  # Row, column, the row's label and its partner, or "" for none.


def read_lists(table: Table) -> Relation:
    start, header = _skip_head(table)
    kinds = [labels.kind(word) for word in header]
    rows = range(start, len(table.rows))
    if not any(len(table.rows[k]) > 1 for k in rows) and ":" not in table.cell(-1, 0):
        raise InputError(
            f"{table.path}: each row has just one cell, so this is no design. Check the order of "
            "the files, or give --delimiter."
        )
    repeats = len({labels.key(table.cell(k, 0)) for k in rows}) < len(rows)
    tabular = len({len(table.rows[k]) for k in rows}) == 1 and len(table.rows[start]) > 2
    named = kinds.count("pools") == kinds.count("items") == 1 and all(header[1:])
    if len(header) > 2 and named and (repeats or tabular):
        first, second = sorted(map(kinds.index, _OTHER))
        links = list(_columns(table, rows, first, second, header))
        return _relate(table, links, kinds[first], sort_rows=True)
    kind = next((k if c == 0 else _OTHER[k] for c, k in enumerate(kinds[:2]) if k), None)
    if repeats and tabular and len(table.rows[start]) == 3:
        return _relate(table, list(_columns(table, rows, 0, 1, header)), kind, sort_rows=True)
    links = [link for k in rows for link in _partners(table, k)]
    if repeats and len(links) > len(rows):
        labels.check_labels([table.cell(k, 0) for k in rows], lambda k: table.place(start + k, 0))
    if repeats and (lone := next((link for link in links if not link[3]), None)):
        log.warning("%s: '%.40s' stands alone among pairs.", table.place(lone[0], 0), lone[2])
    return _relate(table, links, kind, sort_rows=repeats)


def _skip_head(table: Table) -> tuple[int, list[str]]:
    """The first row of data, and the header above it, if there is one."""
    top = [table.text(k) for k in range(min(_HEAD, len(table.rows) - 1))]
    for k, row in enumerate(top):
        words = [word for word in row if word]
        telling = any(labels.kind(w) or labels.key(w) in _PLAIN_HEADINGS for w in row[:3])
        later = {labels.key(word) for below in top[k + 1 :] for word in below}
        recurs = later.intersection(map(labels.key, words))
        if len(words) > 1 and telling and not recurs and not _numbered(row[0]):
            return k + 1, row
    # Titles and other headers differ in shape from labels like S01 and P1.
    shape, start = _shape(table, 0), 0
    lone = median_high(len(row) for row in table.rows[-200:]) > 1
    for row in top:
        odd = _pattern(row[0]) != shape
        partners = bool(row[1:]) and _pattern(row[1]) == _shape(table, 1)
        title = len(row) == 1 and lone and (odd or not _numbered(row[0]))
        if not (title or (odd and "9" in shape + _shape(table, 1) and not partners)):
            break
        log.warning(
            "%s: took '%.40s' for a title or a header.", table.place(start, 0), " ".join(row)
        )
        start += 1
    return start, []


def _numbered(word: str) -> bool:
    return bool(re.search(r"\d", word))


def _pattern(word: str) -> str:
    return re.sub(r"\d+([,; ]+\d+)*", "9", re.sub(r"[^\W\d]+", "a", word))


def _shape(table: Table, column: int) -> str:
    """The commonest pattern of letters and digits in a column."""
    sample = range(max(len(table.rows) - 200, 0), len(table.rows))
    return Counter(_pattern(table.cell(k, column)) for k in sample).most_common(1)[0][0]


def _partners(table: Table, row: int) -> Iterator[Link]:
    label, *cells = table.text(row)
    if ": " in label and ": " in table.cell(-1, 0):  # As in "P1: S03, S05".
        label, first = label.split(": ", 1)
        cells = [first.strip(), *cells]
    label = label.removesuffix(":")
    if not any(cells):
        yield row, 0, label, ""
    for column, cell in enumerate(cells, 1):
        parts = re.split(r"[,;| ]+", cell.strip("[](){} "))
        several = len(parts) > 1 and labels.numbering(parts)
        for partner in parts if several else filter(None, [cell]):
            yield row, column, label, partner


def _columns(
    table: Table, rows: range, first: int, second: int, header: list[str]
) -> Iterator[Link]:
    """Pairs from two columns. One more column of 0 and 1 says which pairs count."""
    others = [c for c in range(max(len(table.rows[k]) for k in rows)) if c not in (first, second)]
    values = {c: {table.cell(k, c) for k in rows} for c in others}
    switch = next((c for c in others if values[c] <= {"0", "1", "0.0", "1.0"}), None)
    if not header and switch is None:
        raise InputError(
            f"{table.place(rows[0], 2)}: cannot tell what this column is. Remove it, or add a "
            "header that names the columns pool and item."
        )
    for column in others:
        if column != switch:
            log.warning("%s: this column is not used.", table.place(max(rows[0] - 1, 0), column))
    for k in rows:
        on = switch is None or float(table.cell(k, switch))
        if not table.cell(k, second):
            raise InputError(f"{table.place(k, second)}: the label is blank. Fill it in.")
        yield k, second if on else -1, table.cell(k, first), table.cell(k, second)


def _relate(table: Table, links: list[Link], kind: str | None, *, sort_rows: bool) -> Relation:
    """A link in column -1 only makes its labels known."""
    keys = {word: labels.key(word) for word in {word for link in links for word in link[2:]}}
    sides = []
    for side, sort in ((2, sort_rows), (3, True)):
        spelt: dict[str, str] = {}
        for word in filter(None, dict.fromkeys(str(link[side]) for link in links)):
            spelt.setdefault(keys[word], word)
        sides.append(sorted(spelt.values(), key=labels.natural) if sort else list(spelt.values()))
    rows, columns = ({keys[word]: k for k, word in enumerate(side)} for side in sides)
    check_size(len(rows), len(columns), table.path)
    entries = np.zeros((len(rows), len(columns)), np.uint8)
    for row, column, label, partner in links:
        if not label:
            raise InputError(f"{table.place(row, 0)}: the label is blank. Fill it in.")
        if partner and column >= 0:
            if entries[at := (rows[keys[label]], columns[keys[partner]])]:
                raise InputError(
                    f"{table.place(row, column)}: '{label}' with '{partner}' is a duplicate. "
                    "Remove one, or give --layout matrix if this is a matrix of 0 and 1."
                )
            entries[at] = 1
    return Relation(table.path, entries, sides[0], sides[1], kind)
