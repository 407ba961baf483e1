"""Which side of a design holds the pools, and which count belongs to which pool."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pooledcli.common.arrays import Floats
from pooledcli.common.errors import InputError, did_you_mean
from pooledcli.lab.files import labels
from pooledcli.lab.files.counts import Counts
from pooledcli.lab.files.relation import Relation, Sheet

log = logging.getLogger("pooledcli")

_ASK = "Give --rows pools or --rows items, for what each row starts with or stands for."
_BY_LABEL, _BY_NUMBER, _BY_ORDER, _BY_LINE = 3, 2, 1, 0


@dataclass(frozen=True)
class Experiment:
    """`counts` has a row for each pool of the sheet, with NaN for a missing test."""

    sheet: Sheet
    counts: Floats
    categories: list[str] | None
    place: Callable[[int, int], str]


class _Match(NamedTuple):
    """The pool of each count, or -1, and how that was found."""

    pools: list[int]
    how: int

    @property
    def share(self) -> float:
        return float(np.mean(np.array(self.pools) >= 0))


def turn(design: Relation, rows: str) -> Sheet:
    if rows == "pools":
        return Sheet(design.entries, design.rows, design.columns)
    return Sheet(np.ascontiguousarray(design.entries.T), design.columns, design.rows)


def orient(design: Relation, rows: str | None) -> Sheet:
    """With no counts to go by."""
    height, width = design.entries.shape
    if not rows and (rows := _hint(design)) and (height > width) == (rows == "pools"):
        log.warning("%s: by its labels, the rows are %s. --rows says otherwise.", design.path, rows)
    if not rows:
        if height == width:
            raise InputError(
                f"{design.path}: it is square, and nothing says which side holds the pools. {_ASK}"
            )
        rows = "pools" if height < width else "items"
        log.warning("%s: took the shorter side for the pools. --rows says otherwise.", design.path)
    return turn(design, rows)


def _hint(design: Relation) -> str | None:
    """What the rows are, by a heading, or by labels such as Pool 1."""
    found = [labels.numbering(side) if side else None for side in (design.rows, design.columns)]
    rows, columns = (labels.kind(numbered[0]) if numbered else None for numbered in found)
    by_labels = None if rows == columns else rows or ("items" if columns == "pools" else "pools")
    hints = {design.row_kind, by_labels} - {None}
    return hints.pop() if len(hints) == 1 else None


def match(design: Relation, counts: Counts, rows: str | None) -> Experiment:
    height, width = design.entries.shape
    sides = {"pools": (design.rows, height), "items": (design.columns, width)}
    matches = {kind: _match(counts, *side) for kind, side in sides.items()}
    hint = _hint(design)

    def by_name(kind: str) -> float:
        found = matches[kind]
        return found.share if found.how == _BY_LABEL and not _bare(counts.pools) else 0

    def whole(kind: str) -> bool:
        return matches[kind].share == 1 and len(counts.values) == sides[kind][1]

    def merit(kind: str) -> tuple[object, ...]:
        found = matches[kind]
        return by_name(kind), kind == hint, found.share, whole(kind), found.how > _BY_LINE

    best, other = sorted(sides, key=merit, reverse=True)
    tied = merit(best) == merit(other) and matches[best].share > 0
    # A heading, or numbers that happen to fit, must not beat a side with one place for each count.
    rivalled = len(counts.values) == sides[other][1] != sides[best][1] and not by_name(best)
    if not rows and (tied or (rivalled and matches[other].share > 0)):
        raise InputError(
            f"{design.path}: either its {height} rows or its {width} columns could be the pools "
            f"of {counts.path}. {_ASK}"
        )
    rows = rows or best
    sheet, found = turn(design, rows), matches[rows]
    if found.share < 1:
        _refuse(design, sheet, counts, found)
    if found.how <= _BY_ORDER and (counts.pools or sheet.pools):
        numbered = labels.numbering(counts.pools or sheet.pools or [])
        if not numbered or numbered[1] != sorted(numbered[1]):
            first = ", ".join((counts.pools or sheet.pool_names)[:3])
            log.warning(
                "only one file labels its pools, so they are matched in the order %s, ...", first
            )
    values = np.full((len(sheet.entries), counts.values.shape[1]), np.nan)
    values[found.pools] = counts.values
    if counts.pools and not sheet.pools:
        names = dict(zip(found.pools, counts.pools, strict=True))
        sheet = Sheet(
            sheet.entries, [names.get(k, str(k + 1)) for k in range(len(values))], sheet.items
        )
    source = {pool: k for k, pool in enumerate(found.pools)}
    return Experiment(sheet, values, counts.categories, lambda k, c: counts.place(source[k], c))


def _bare(names: list[str] | None) -> bool:
    """Whether these are just numbers, which could be those of items as well."""
    numbered = labels.numbering(names or [])
    return numbered is not None and not numbered[0]


def _match(counts: Counts, names: list[str] | None, size: int) -> _Match:
    total, nothing = len(counts.values), _Match([-1] * len(counts.values), _BY_ORDER)
    if counts.pools is None:
        if total == size:
            return _Match(list(range(size)), _BY_ORDER)
        lines = [line - counts.lines[0] for line in counts.lines] if counts.lines else [-1]
        return _Match(lines, _BY_LINE) if lines[-1] == size - 1 else nothing  # Blank lines count.
    found = _by_label(counts.pools, names or [])
    ours = labels.numbering(counts.pools)
    theirs = labels.numbering(names) if names else None
    if ours and not names:
        theirs = "", list(range(min(*ours[1], 1), min(*ours[1], 1) + size))
    if ours and theirs and (ours[0].startswith(theirs[0]) or theirs[0].startswith(ours[0])):
        places = {number: k for k, number in enumerate(theirs[1])}
        by_number = _Match([places.get(number, -1) for number in ours[1]], _BY_NUMBER)
        found = max(found, by_number, key=lambda one: one.share)
    # Labels that are numbered, but for a slip, may well be out of order.
    in_order = ours[1] == sorted(ours[1]) if ours else not labels.mostly_numbered(counts.pools)
    if not found.share and not names and total == size and in_order:
        return _Match(list(range(size)), _BY_ORDER)
    return found


def _by_label(pools: list[str], names: list[str]) -> _Match:
    """Leading zeros count only where they tell two labels apart."""
    loose = all(len(set(map(labels.natural, side))) == len(side) for side in (pools, names))
    key: Callable[[str], object] = labels.natural if loose else labels.key
    index = {key(name): k for k, name in enumerate(names)}
    return _Match([index.get(key(name), -1) for name in pools], _BY_LABEL)


def _refuse(design: Relation, sheet: Sheet, counts: Counts, found: _Match) -> None:
    height, width = design.entries.shape
    if counts.pools is None or not (sheet.pools or found.share):
        raise InputError(
            f"{counts.path}: its {len(counts.values)} counts do not match the {height} rows or "
            f"the {width} columns of {design.path}. Give one count a pool, with NA for a missing "
            "one, number any labels from 1, and check --rows."
        )
    k = found.pools.index(-1)
    name, unused = counts.pools[k], set(range(len(sheet.entries))) - set(found.pools)
    spare = [sheet.pool_names[pool] for pool in sorted(unused)][:8]
    raise InputError(
        f"{counts.place(k, -1)}: the pool '{name}' is unknown to {design.path}. "
        f"{did_you_mean(name, spare)}{'' if found.share else ' Check --rows too.'}"
    )
