"""What instruments put around their results: lines of settings, and the grid of a plate."""

import re
from dataclasses import replace
from string import ascii_uppercase

from pooledcli.common.errors import InputError
from pooledcli.lab.files import detection, headings, labels
from pooledcli.lab.files.head import Head
from pooledcli.lab.files.table import Place, Table, tabulate

_TOP = 200  # Rows in which a header or a plate is sought.
_PLATES = ((16, 24), (8, 12))
_TARGET = re.compile(r"(target|detector|assay|gene|analyte|variant)([ _](name|id))?|fluor|dye")


def evident_head(table: Table) -> Head | None:
    """A row of known headings, however many lines of run settings stand above it."""
    found: list[int] = []
    for row in range(min(len(table.rows) - 1, _TOP)):
        cells = [cell for cell in table.text(row) if cell]
        known = sum(headings.is_known(cell) or bool(detection.named(cell)) for cell in cells)
        no_readings = not any(detection.is_reading(cell) for cell in cells)
        repeats = any(table.text(row) == table.text(earlier) for earlier in found)
        as_wide = len(table.rows[row]) >= len(table.rows[row + 1])
        if known > 1 and no_readings and as_wide and not repeats:
            found.append(row)
    if not found:
        return None
    header = table.text(found[-1])
    return Head(found[-1] + 1, header + [""] * (table.width - len(header)), 0)


def target_column(table: Table, head: Head) -> int | None:
    """The column that says what each row measures, if the rows measure several things."""
    headed = (c for c, word in enumerate(head.header) if _TARGET.fullmatch(labels.key(word)))
    varied = [c for c in headed if len(table.distinct(table.grid[head.start :, c])) > 1]
    return min(varied, key=lambda c: labels.key(head.header[c]) in ("fluor", "dye"), default=None)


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
    titles = [table.cell(top, left), *(table.text(top - 1) if top else ())]
    heading = next((title for title in titles if detection.named(title)), "value")
    cells = [(top + 1 + r, left + 1 + c) for r in range(height) for c in range(width)]
    wells = [f"{ascii_uppercase[r]}{c + 1}" for r in range(height) for c in range(width)]
    rows = [["well", heading], *([w, table.cell(*at)] for w, at in zip(wells, cells, strict=True))]
    places: list[Place] = [table.place(*at) for at in [(top, left), *cells]]
    unrolled = tabulate(table.path, enumerate(rows, 1))
    return replace(unrolled, sheet=table.sheet, typed=table.typed, row_places=places)


def _plate_at(table: Table, row: int, column: int) -> tuple[int, int] | None:
    numbers = [cell.lstrip("0") for cell in table.text(row)[column + 1 :]]
    for height, width in _PLATES:
        if numbers[:width] == [str(c + 1) for c in range(width)] and row + height < len(table.rows):
            letters = "".join(table.cell(row + 1 + r, column).upper() for r in range(height))
            if letters == ascii_uppercase[:height]:
                return height, width
    return None
