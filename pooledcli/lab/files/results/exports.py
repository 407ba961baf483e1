"""What instruments put around their results: columns of targets, and the grid of a plate."""

import re
from dataclasses import replace
from string import ascii_uppercase

import numpy as np

from pooledcli.common.errors import InputError
from pooledcli.lab.bench.picklist import SHAPES
from pooledcli.lab.files.layout.head import Head
from pooledcli.lab.files.results import detection
from pooledcli.lab.files.table import Place, Table, tabulate
from pooledcli.lab.files.words import labels
from pooledcli.lab.files.words.notation import named

_TOP = 200  # Rows in which a plate is sought.
_TARGET = re.compile(r"(target|detector|assay|gene|analyte|variant)([ _](name|id))?|fluor|dye")
_REPEAT = re.compile(r"(rep(licate|eat)?|run|plate|batch|day|lane|row|col(umn)?|well)([\W_].*)?")


def target_column(table: Table, head: Head) -> int | None:
    """The column that says what each row measures, if the rows measure several things."""
    headed = (c for c, word in enumerate(head.header) if _TARGET.fullmatch(labels.key(word)))
    varied = [c for c in headed if len(table.distinct(table.grid[head.start :, c])) > 1]
    return min(varied, key=lambda c: labels.key(head.header[c]) in ("fluor", "dye"), default=None)


def target_names(
    table: Table, head: Head, pools: dict[int, int], used: set[int]
) -> list[str] | None:
    """Each row's target, where `pools` has the pool of each row that is used.

    Under any heading but one such as Replicate, a column holds targets if each of its values goes
    with most pools.
    """
    if (column := target_column(table, head)) is not None and column not in used:
        return table.column(column, head.start)
    matched, count = list(pools), len(set(pools.values()))
    crossing = []
    for c in (c for c in range(table.width) if c not in used):
        codes = table.grid[head.start :, c][matched]
        pairs = np.unique(np.column_stack([codes, list(pools.values())]), axis=0)
        covered = np.unique(pairs[:, 0], return_counts=True)[1]
        repeats = _REPEAT.fullmatch(labels.key(head.header[c]))
        if len(covered) > 1 and covered.min() > 0.6 * count and not repeats:
            crossing.append(table.column(c, head.start))
    if not crossing:
        return None
    joined = [":".join(parts) for parts in zip(*crossing, strict=True)]
    return next((own for own in crossing if len(set(own)) == len(set(joined))), joined)


def omitted_rows(table: Table, head: Head) -> list[bool]:
    """Those that a column Omit or Include leaves out."""
    header, omitted = (
        [labels.key(word) for word in head.header],
        [False] * (len(table.rows) - head.start),
    )
    for heading, marks in (("omit", ("true", "yes", "1")), ("include", ("false", "no", "0"))):
        if heading in header:
            cells = table.column(header.index(heading), head.start)
            omitted = [labels.key(cell) in marks for cell in cells]
    return omitted


def unrolled_plate(table: Table) -> Table | None:
    """A grid of rows A, B, ... under 1, 2, ..., as a table of wells and their readings."""
    corners = [
        (row, column, shape)
        for row in range(min(len(table.rows), _TOP))
        for column in range(min(table.width, 3))
        if (shape := _plate_at(table, row, column))
    ]
    if not corners:
        return None
    if len(corners) > 1:
        raise InputError(
            f"{table.place(*corners[1][:2])}: a second plate begins here. Keep one plate in the "
            "file, or list the wells of all, one a row."
        )
    top, left, (height, width) = corners[0]
    above = [cell for row in range(top - 1, -1, -1) for cell in table.text(row)]
    titles = [
        table.cell(top, left),
        *above[: len(table.rows[top - 1])],
        *filter(detection.has_unit, above),
    ]
    heading = next((title for title in titles if named(title)), "value")
    cells = [(top + 1 + r, left + 1 + c) for r in range(height) for c in range(width)]
    wells = [f"{ascii_uppercase[r]}{c + 1}" for r in range(height) for c in range(width)]
    rows = [["well", heading], *([w, table.cell(*at)] for w, at in zip(wells, cells, strict=True))]
    places: list[Place] = [table.place(*at) for at in [(top, left), *cells]]
    unrolled = tabulate(table.path, enumerate(rows, 1))
    return replace(unrolled, sheet=table.sheet, typed=table.typed, row_places=places)


def _plate_at(table: Table, row: int, column: int) -> tuple[int, int] | None:
    numbers = [cell.lstrip("0").removesuffix(".0") for cell in table.text(row)[column + 1 :]]
    for height, width in sorted(SHAPES.values(), reverse=True):
        if numbers[:width] == [str(c + 1) for c in range(width)] and row + height < len(table.rows):
            letters = "".join(table.cell(row + 1 + r, column).upper() for r in range(height))
            if letters == ascii_uppercase[:height]:
                return height, width
    return None
