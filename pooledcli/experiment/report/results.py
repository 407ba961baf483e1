"""Reading a results folder back, also after a spreadsheet has saved its summary again."""

import csv
import io
import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from pooledcli.common.errors import InputError
from pooledcli.common.numbers import parse_number
from pooledcli.common.output import unprotect
from pooledcli.common.text import read_text
from pooledcli.experiment.spec.checked import Panel

RESULTS_VERSION = 1
_MAX_BYTES = 1 << 29
_NUMBERS = (
    *("noise_level", "proportion_error", "delta", "threshold", "mean", "std", "sem"),
    *("trials", "failed", "p", "n", "iteration", "block"),
)
_NEEDED = ("panel", "model", "prior", "noise", "estimator", "delta", "metric", "mean")


@dataclass(frozen=True)
class Row:
    """`text` has the cells that hold words, and `numbers` those that hold a number.

    `shares` is the prior, for each category.
    """

    text: dict[str, str]
    numbers: dict[str, float]
    shares: list[float]

    @property
    def predicted(self) -> bool:
        """Whether it comes from SE, which has no trials."""
        return "trials" not in self.numbers


@dataclass(frozen=True)
class Results:
    folder: Path
    name: str
    title: str
    panels: dict[str, Panel]
    rows: list[Row]


def read_results(path: Path) -> Results:
    """From a folder or its summary.csv. Without run.json, titles and plot kinds are defaults."""
    if not path.exists():
        raise InputError(f"{path}: no such results. Give a folder that 'pooled run' wrote.")
    folder, table = (path, path / "summary.csv") if path.is_dir() else (path.parent, path)
    rows, name, title, panels = read_rows(table), folder.resolve().name, "", {}
    if (record := folder / "run.json").exists():
        try:
            run = json.loads(read_text(record, _MAX_BYTES))
            newer = run["format_version"] > RESULTS_VERSION
            if not newer:
                name, title = Path(run["name"]).name, str(run["title"])
                panels = {
                    key: Panel(v["title"], v["plot"], v.get("against", "delta"))
                    for key, v in run["panels"].items()
                }
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise InputError(f"{record} is damaged. Run its spec again, or remove it.") from error
        if newer:
            raise InputError(f"{record} is from a newer release. Upgrade pooled.")
    return Results(folder, name, title, panels, rows)


def read_rows(path: Path, needed: Sequence[str] = _NEEDED) -> list[Row]:
    text = read_text(path, _MAX_BYTES)
    delimiter = max(",;\t", key=text[:4096].count)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter)
    try:
        lines = [(reader.line_num, cells) for cells in reader if any(map(str.strip, cells))]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}.") from error
    heads = (k for k, (_, cells) in enumerate(lines) if set(needed) <= set(map(_column, cells)))
    if (first := next(heads, None)) is None:
        raise InputError(f"{path}: not a summary; it needs the columns {', '.join(needed)}.")
    header = list(map(_column, lines[first][1]))
    return [_row(header, cells, f"{path}, line {line}") for line, cells in lines[first + 1 :]]


def _column(name: str) -> str:
    name = unprotect(name.strip())
    return name.lower() if name.lower() in (*_NUMBERS, *_NEEDED) else name


def _row(header: list[str], cells: list[str], where: str) -> Row:
    row = Row({}, {}, [])
    if len(cells) <= header.index("mean") or any(map(str.strip, cells[len(header) :])):
        raise InputError(f"{where}: it has {len(cells)} cells, but the header has {len(header)}.")
    for column, cell in zip(header, map(str.strip, cells + [""] * len(header)), strict=False):
        if column in _NUMBERS:
            try:
                if cell:
                    row.numbers[column] = parse_number(cell.replace(",", "."))
            except InputError as error:
                raise InputError(f"{where}, column {column}: {error}") from None
        elif column:
            row.text[column] = unprotect(cell)
    for column in ("delta", "metric"):
        if column not in row.numbers and not row.text.get(column):
            raise InputError(f"{where}: {column} is empty. Remove the row.")
    with suppress(InputError):  # One share is a number, which a spreadsheet may have respelled.
        row.text["prior"] = f"{parse_number(row.text['prior'].replace(',', '.')):.6g}"
    with suppress(InputError):
        shares = [parse_number(share) for share in row.text["prior"].split()]
        row.shares.extend([1 - shares[0], *shares] if len(shares) == 1 else shares)
    return row
