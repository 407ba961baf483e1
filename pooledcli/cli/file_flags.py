"""The flags that settle what a file leaves open, for every command that reads one."""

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


PoolColumn = Annotated[
    str | None, _doubt(metavar="C", help="The design's column of pools: a heading or a number.")
]
ItemColumn = Annotated[str | None, _doubt(metavar="C", help="Its column of items.")]
NoLabels = Annotated[
    bool | None, _doubt("--no-labels/--labels", help="Whether the design's rows lack labels.")
]
Header = Annotated[bool | None, _doubt("--header/--no-header", help="Whether it has a header.")]
Split = Annotated[
    bool | None, _doubt("--split/--no-split", help="Whether a cell lists several names.")
]
ZeroIs = Annotated[Zero | None, _doubt(help="What a 0 at the end of a list is.")]
Rows = Annotated[Side | None, typer.Option(help="What the design's rows are. [default: detected]")]
Layout = Annotated[Form | None, typer.Option(help="The design's form. [default: detected]")]
Delimiter = Annotated[
    str | None, typer.Option(metavar="C", help="A character, tab or space. [default: detected]")
]
Encoding = Annotated[
    str | None, typer.Option(metavar="E", help="Such as cp1252. [default: detected]")
]
SheetName = Annotated[str | None, typer.Option(metavar="NAME", help="The sheet of a workbook.")]
Seed = Annotated[int, typer.Option(min=0, metavar="N", help="The same seed gives the same result.")]
Force = Annotated[bool, typer.Option("--force", help="Replace files that exist.")]


def parse_delimiter(text: str | None) -> str | None:
    names = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
    if text is not None and (len(text := names.get(text, text)) != 1 or text in '"\r\n'):
        raise InputError(f"--delimiter: give one character, tab or space, not '{text}'.")
    return text
