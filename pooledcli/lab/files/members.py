"""The members of a list, as people write them: padded, bracketed, or all in one cell."""

import re
from collections.abc import Sequence

from pooledcli.lab.files import labels

_PADDING = {"", "na", "n/a", "#n/a", "nan", "none", "null", "-"}
_MARKS = re.compile(r"[,;|]")
_WRAPPING = "[](){}'\" "


def in_rows(rows: Sequence[list[str]]) -> list[list[str]]:
    """The cells of each row without its padding, or the parts of its only cell."""
    if max(map(len, rows)) <= 1:
        return _in_cells([row[0] if row else "" for row in rows])
    padding = _PADDING | ({"0"} if any(row[-2:] == ["0", "0"] for row in rows) else set())
    members = []
    for row in rows:
        bracketed = row and row[0].startswith("[") and not row[0].endswith("]")
        # A data frame turns a padded column of whole numbers into floats.
        cells = [re.sub(r"^(\d+)\.0$", r"\1", w.strip(_WRAPPING) if bracketed else w) for w in row]
        while cells and labels.key(cells[-1]) in padding:
            cells.pop()
        members.append(cells)
    return members


def _in_cells(cells: list[str]) -> list[list[str]]:
    """Spaces part members only if the words are alike, as those of "Pool 3" are not."""
    if any(map(_MARKS.search, cells)):
        parts = [_MARKS.split(cell) for cell in cells]
    else:
        parts = [cell.strip(_WRAPPING).split() for cell in cells]
        alike = len({bool(re.search(r"\d", word)) for row in parts for word in row}) == 1
        shared = set.intersection(*map(set, parts)) if {len(row) for row in parts} == {2} else None
        if not alike or shared or max(map(len, parts)) < 2:
            return [[cell] for cell in cells]
    return [[word.strip(_WRAPPING) for word in row] for row in parts]
