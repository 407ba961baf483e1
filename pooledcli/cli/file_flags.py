"""The flags that settle what a file leaves open, for every command that reads one."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated, Any

import typer

from pooledcli.common.errors import InputError


class Side(StrEnum):
    pools = "pools"
    items = "items"


class Shape(StrEnum):
    matrix = "matrix"
    list = "list"
    picklist = "picklist"


class Plate(StrEnum):
    small = "96"
    large = "384"


class Form(StrEnum):
    matrix = "matrix"
    list = "list"
    columns = "columns"


class Zero(StrEnum):
    padding = "padding"
    label = "name"


def _doubt(*names: str, **settings: Any) -> Any:
    return typer.Option(*names, show_default=False, **settings)


def _delimiter(text: str | None) -> str | None:
    names = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
    if text is not None and (len(text := names.get(text, text)) != 1 or text in '"\r\n'):
        raise InputError(f"--delimiter: give one character, tab or space, not '{text}'.")
    return text


Delimiter = Annotated[
    str | None, _doubt(metavar="C", callback=_delimiter, help="A character, tab or space.")
]
Encoding = Annotated[
    str | None, typer.Option(metavar="E", help="Such as cp1252. [default: detected]")
]
SheetName = Annotated[str | None, typer.Option(metavar="NAME", help="The worksheet of a workbook.")]
Seed = Annotated[int, typer.Option(min=0, metavar="N", help="The same seed gives the same result.")]
Force = Annotated[bool, typer.Option("--force", help="Replace files that exist.")]


@dataclass(frozen=True)
class DesignFile:
    """If the design is misread."""

    rows: Annotated[Side | None, _doubt(help="What its rows are.")] = None
    layout: Annotated[Form | None, _doubt(help="Its form.")] = None
    pool_column: Annotated[
        str | None, _doubt(metavar="C", help="Its column of pools: a heading or a number.")
    ] = None
    item_column: Annotated[str | None, _doubt(metavar="C", help="Its column of items.")] = None
    no_labels: Annotated[
        bool | None, _doubt("--no-labels/--labels", help="Whether its rows lack labels.")
    ] = None
    header: Annotated[bool | None, _doubt("--header/--no-header", help="Whether it has one.")] = (
        None
    )
    split: Annotated[
        bool | None, _doubt("--split/--no-split", help="Whether a cell lists several names.")
    ] = None
    zero: Annotated[Zero | None, _doubt(help="What a 0 at the end of a list is.")] = None
    design_sheet: SheetName = None
    delimiter: Delimiter = None
    encoding: Encoding = None
