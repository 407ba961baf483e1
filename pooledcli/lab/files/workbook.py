"""The cells of an xlsx workbook."""

import re
import warnings
from contextlib import closing
from pathlib import Path
from typing import Any

from pooledcli.common.errors import InputError, did_you_mean
from pooledcli.lab.files.table import Cells


def read_workbook(path: Path, role: str, name: str | None) -> Cells:
    """The sheet `name`, or else the only one with content, or the one named for its `role`."""
    from openpyxl import load_workbook

    with warnings.catch_warnings(), path.open("rb") as file:
        warnings.simplefilter("ignore")  # They concern styles and extensions.
        with closing(load_workbook(file, read_only=True, data_only=True)) as book:
            sheet = _choose(path, book.worksheets, role, name)
            for number, row in enumerate(sheet.iter_rows(), 1):
                yield number, [_text(cell) for cell in row]


def _choose(path: Path, sheets: list[Any], role: str, name: str | None) -> Any:
    for sheet in sheets:
        sheet.reset_dimensions()  # Some programs record them wrongly.
    if name is not None:
        for sheet in sheets:
            if sheet.title.casefold() == name.casefold():
                return sheet
        titles = (sheet.title for sheet in sheets)
        raise InputError(f"{path}: it has no sheet '{name}'. {did_you_mean(name, titles)}")
    filled = [s for s in sheets if any(v is not None for row in s.values for v in row)] or sheets[
        :1
    ]
    named = [sheet for sheet in filled if role.rstrip("s") in sheet.title.casefold()]
    if len(chosen := named or filled) > 1:
        titles = (sheet.title for sheet in chosen)
        raise InputError(
            f"{path}: it has the sheets {', '.join(titles)}. Name one with --{role}-sheet."
        )
    return chosen[0]


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, int | float) and not isinstance(value, bool) and float(value).is_integer():
        padded = re.fullmatch("0+", cell.number_format or "")  # As 007 is shown.
        return str(int(value)).zfill(len(padded[0]) if padded else 0)
    return "" if value is None else str(value)
