"""The cells of xls, xlsb and ods workbooks."""

from dataclasses import replace
from pathlib import Path

from pooledcli.common.errors import InputError
from pooledcli.lab.files.sources.workbook import cell_text, choose_sheet, refuse_merges
from pooledcli.lab.files.table import Table, tabulate


def read_other_workbook(path: Path, role: str, name: str | None) -> Table:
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
