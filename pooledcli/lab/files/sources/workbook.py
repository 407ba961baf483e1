"""The cells of a workbook."""

import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from pooledcli.common.errors import InputError, did_you_mean
from pooledcli.lab.files.table import Cells, Table, tabulate

_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")
_MERGED = re.compile(rb"<(\w+:)?mergeCell ")
_ROLES = {"design": ("design",), "counts": ("count", "result"), "items": ("item",)}

Corner = tuple[int, int]  # A row and a column, from 0.


def read_workbook(path: Path, role: str, name: str | None) -> Table:
    """The sheet `name`, or else the only visible one with content, or one named for its role."""
    from openpyxl import load_workbook

    has_formulas, has_merges = _features(path)
    typed: set[str] = set()
    with warnings.catch_warnings(), path.open("rb") as file:
        warnings.simplefilter("ignore")  # They concern styles and extensions.
        # Only a workbook that is loaded whole knows its merged cells.
        with closing(load_workbook(file, read_only=not has_merges, data_only=True)) as book:
            with (
                path.open("rb") as again,
                closing(load_workbook(again, read_only=True)) as formulas,
            ):
                title = _choose(path, formulas.worksheets, role, name)
                sheet = book[title]
                if not has_merges:
                    sheet.reset_dimensions()
                if has_formulas:
                    _check_formulas(path, sheet, formulas[title])
            if has_merges:
                corners = (cells.bounds for cells in sheet.merged_cells.ranges)
                ranges = [((r - 1, c - 1), (s - 1, d - 1)) for c, r, d, s in corners]
                refuse_merges(path, title, [row for _, row in _cells(sheet, typed)], ranges)
            table = tabulate(path, _cells(sheet, typed))
    return replace(table, sheet=title, typed=frozenset(typed))


def choose_sheet(
    path: Path, titles: list[str], filled: list[str], role: str, name: str | None
) -> str:
    """`filled` are the visible sheets with content."""
    if name is not None:
        for title in titles:
            if title.casefold() == name.casefold():
                return title
        raise InputError(f"{path}: it has no sheet '{name}'. {did_you_mean(name, titles)}")
    named = ([title for title in filled if word in title.casefold()] for word in _ROLES[role])
    chosen = next(filter(None, named), filled)
    if len(chosen) == 1 or len(titles) == 1:
        return (chosen or titles)[0]
    held = f"the sheets {', '.join(chosen)}" if chosen else "no visible sheet with content"
    raise InputError(f"{path}: it has {held}. Name one with `{role}_sheet`.")


def _features(path: Path) -> tuple[bool, bool]:
    """Whether any sheet has formulas, and whether any has merged cells."""
    formulas = merges = False
    with zipfile.ZipFile(path) as archive:
        for member in (name for name in archive.namelist() if "/worksheets/" in name):
            with archive.open(member) as file:
                text = b""
                while chunk := file.read(1 << 22):
                    text = text[-40:] + chunk
                    formulas = formulas or bool(_FORMULA.search(text))
                    merges = merges or bool(_MERGED.search(text))
    return formulas, merges


def _choose(path: Path, sheets: list[Any], role: str, name: str | None) -> str:
    for sheet in sheets:
        sheet.reset_dimensions()  # Some programs record them wrongly.
    filled = [
        sheet.title
        for sheet in sheets
        if sheet.sheet_state == "visible"
        and any(v is not None for row in sheet.values for v in row)
    ]
    return choose_sheet(path, [sheet.title for sheet in sheets], filled, role, name)


def _check_formulas(path: Path, values: Any, formulas: Any) -> None:
    """A formula whose value is empty text is marked as text. One with no value is not marked."""
    for stored, written in zip(values.iter_rows(), formulas.iter_rows(), strict=False):
        for value, formula in zip(stored, written, strict=False):
            if formula.data_type == "f" and value.value is None and value.data_type == "n":
                raise InputError(
                    f"{path}, sheet '{values.title}', cell {formula.coordinate}: it holds a "
                    "formula without a stored value. Open it in a spreadsheet, and save it again."
                )


def refuse_merges(
    path: Path, title: str, rows: Sequence[Sequence[str]], ranges: Sequence[tuple[Corner, Corner]]
) -> None:
    """Only the first of merged cells holds their value. That is harmless in titles alone."""
    from openpyxl.utils import get_column_letter

    filled = {(r, c) for r, row in enumerate(rows) for c, text in enumerate(row) if text}
    plain = Counter(r for r, _ in filled - {first for first, _ in ranges})
    first_data = min((r for r, count in plain.items() if count > 1), default=0)
    for first, last in sorted(ranges):
        if last[0] >= first_data and first in filled:
            span = ":".join(f"{get_column_letter(c + 1)}{r + 1}" for r, c in (first, last))
            raise InputError(
                f"{path}, sheet '{title}', cells {span}: they are merged, so only the first holds "
                "a value. Unmerge them, and fill in each."
            )


def _cells(sheet: Any, typed: set[str]) -> Cells:
    for number, row in enumerate(sheet.iter_rows(), 1):
        yield number, [cell_text(cell.value, typed, cell.number_format) for cell in row]


def cell_text(value: object, typed: set[str], number_format: str | None = None) -> str:
    """A number's text is added to `typed`, since its decimal mark is then no matter of doubt."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    if float(value).is_integer():
        padded = re.fullmatch("0+", number_format or "")  # As 007 is shown.
        return str(int(value)).zfill(len(padded[0]) if padded else 0)
    typed.add(str(value))
    return str(value)


def read_other_workbook(path: Path, role: str, name: str | None) -> Table:
    """An xls, xlsb or ods file."""
    from python_calamine import CalamineWorkbook, PasswordError, SheetVisibleEnum

    try:
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
    except PasswordError:
        raise InputError(f"{path}: it has a password. Save it without one.") from None
    visible = [one.name for one in book.sheets_metadata if one.visible == SheetVisibleEnum.Visible]
    filled = [title for title in visible if book.get_sheet_by_name(title).height]
    sheet = book.get_sheet_by_name(choose_sheet(path, book.sheet_names, filled, role, name))
    typed: set[str] = set()
    rows = [[cell_text(v, typed) for v in row] for row in sheet.to_python(skip_empty_area=False)]
    refuse_merges(path, sheet.name, rows, sheet.merged_cell_ranges or [])
    return replace(tabulate(path, enumerate(rows, 1)), sheet=sheet.name, typed=frozenset(typed))
