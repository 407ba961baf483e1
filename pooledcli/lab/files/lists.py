"""Designs as lists: a pool and an item a row, or each row's label followed by its partners."""

import logging
import re
from collections import Counter
from collections.abc import Iterator
from statistics import median_high

import numpy as np

from pooledcli.common.errors import InputError
from pooledcli.lab.files import labels, members
from pooledcli.lab.files.relation import Relation
from pooledcli.lab.files.table import Table
from pooledcli.lab.limits import check_size

log = logging.getLogger("pooledcli")

_HEAD = 20
_OTHER = {"pools": "items", "items": "pools"}
_PLAIN_HEADINGS = {"id", "name", "label", "well", "source", "destination", "row", "col"}
_SWITCHES = {"value", "x", "in", "member", "included", "present", "entry"}

Link = tuple[int, int, str, str]  # Row, column, the row's label and its partner, or "" for none.


def read_lists(table: Table) -> Relation:
    start, header = _skip_head(table)
    rows = range(start, len(table.rows))
    widths = {len(table.rows[k]) for k in rows}
    if widths == {1} and ":" not in table.cell(-1, 0):
        raise InputError(
            f"{table.path}: each row has just one cell, so this is no design. Check the order of "
            "the files, or give --delimiter."
        )
    if widths == {len(header) + 1} and _lacks_corner(table, rows, header):
        header = ["", *header]
    kinds = labels.kinds(header)
    repeats = _repeats(table, rows, 0)
    tabular = len(widths) == 1 and max(widths) > 2
    named = kinds.count("pools") == kinds.count("items") == 1 and all(header[1:])
    if len(header) > 2 and named and max(widths) <= len(header):
        first, second = sorted(map(kinds.index, _OTHER))
        if _repeats(table, rows, first):
            links = list(_pairs(table, rows, first, second, header))
            return _relate(table, links, kinds[first], sort_rows=True)
        _warn_unused(table, rows, set(range(len(header))) - {first, second})
        links = list(_lists(table, rows, first, [second]))
        return _relate(table, links, kinds[first], sort_rows=False)
    kind = next((k if c == 0 else _OTHER[k] for c, k in enumerate(kinds[:2]) if k), None)
    if repeats and (max(widths) == 2 or (tabular and max(widths) == 3)):
        return _relate(table, list(_pairs(table, rows, 0, 1, header)), kind, sort_rows=True)
    first = int(header[:1] == [""] and len(header) > 2 and bool(kinds[1]))  # After an index.
    asides = {c for c, word in enumerate(header) if c > first and labels.is_aside(word)}
    asides = asides if len(asides) < max(widths) - first - 1 else set()
    _warn_unused(table, rows, asides)
    columns = [c for c in range(first + 1, max(widths)) if c not in asides]
    links = list(_lists(table, rows, first, columns))
    return _relate(table, links, kinds[1] if first else kind, sort_rows=False)


def _repeats(table: Table, rows: range, column: int) -> bool:
    return len({labels.key(table.cell(k, column)) for k in rows}) < len(rows)


def _lacks_corner(table: Table, rows: range, header: list[str]) -> bool:
    """R numbers the rows of a table, and gives those numbers no heading."""
    if len(header) < 2 or any(table.cell(k, 0) != str(k - rows[0] + 1) for k in rows):
        return False
    first, second = ({re.sub(r"\d", "", table.cell(k, c)) for k in rows} for c in (1, 2))
    if first == second and not labels.key(header[-1]).endswith("s"):
        raise InputError(
            f"{table.place(rows[0] - 1, len(header))}: the header is one cell short, so the first "
            "column may hold labels or just number the rows. Give every column a heading."
        )
    return first != second


def _warn_unused(table: Table, rows: range, columns: set[int]) -> None:
    for column in sorted(columns):
        log.warning("%s: this column is not used.", table.place(max(rows[0] - 1, 0), column))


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


def _lists(table: Table, rows: range, first: int, columns: list[int]) -> Iterator[Link]:
    """A row for each label, with its partners in these columns."""
    names, lists = [], []
    for k in rows:
        row = table.text(k)
        label, cells = table.cell(k, first), [row[c] for c in columns if c < len(row)]
        if ": " in label and ": " in table.cell(-1, first):  # As in "P1: S03, S05".
            label, partner = label.split(": ", 1)
            cells = [partner.strip(), *cells]
        names.append(label.removesuffix(":"))
        lists.append(cells)
    labels.check_labels(names, lambda k: table.place(rows[k], first))
    places = columns or [first]
    for k, label, cells, partners in zip(rows, names, lists, members.in_rows(lists), strict=True):
        for c, partner in enumerate(partners or [""]):
            yield k, places[min(c, len(places) - 1) if len(cells) > 1 else 0], label, partner


def _pairs(table: Table, rows: range, first: int, second: int, header: list[str]) -> Iterator[Link]:
    """A pair a row. One more column may say which pairs count."""
    others = set(range(max(len(table.rows[k]) for k in rows))) - {first, second}
    values = {c: {table.cell(k, c) for k in rows} for c in (first, second, *others)}
    # A column of 0 and 1 could as well mark controls or plates, unless all pairs are listed.
    complete = len(rows) == len(values[first]) * len(values[second])
    switches = [
        c
        for c in sorted(others)
        if values[c] <= {"0", "1", "0.0", "1.0"}
        and (
            (complete and len(values[c]) > 1)
            or (
                labels.key(header[c]) in _SWITCHES if c < len(header) else values[c] <= {"1", "1.0"}
            )
        )
    ]
    if len(switches) > 1 or (others and not header and not switches):
        raise InputError(
            f"{table.place(rows[0], max(others))}: cannot tell what this column is. Remove it, or "
            "add a header that names the columns pool, item and value."
        )
    _warn_unused(table, rows, others - set(switches))
    for k in rows:
        if not (partner := table.cell(k, second)):
            if others:
                raise InputError(f"{table.place(k, second)}: the label is blank. Fill it in.")
            log.warning("%s: this label stands alone among pairs.", table.place(k, first))
        on = not switches or float(table.cell(k, switches[0]))
        yield k, second if on else -1, table.cell(k, first), partner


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
