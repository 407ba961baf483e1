"""Reading a file of item names."""

import logging
import re
from pathlib import Path

from pooledcli.common.errors import InputError
from pooledcli.lab.files import labels
from pooledcli.lab.files.options import Options
from pooledcli.lab.files.source import open_source
from pooledcli.lab.files.table import Table

log = logging.getLogger("pooledcli")

_HEADING = re.compile(r"(item|sample|specimen|patient|subject|name|id)s?([ _-]?(id|name)s?)?")


def read_items(path: Path, options: Options) -> list[str]:
    """One name a row; in a table, the column that is headed item or sample, or else the first."""
    table = open_source(path, "items", options)
    if not isinstance(table, Table):
        raise InputError(f"{path}: this is an array. Give the names as text or xlsx, one a row.")
    cells = (
        (k, c, word) for k in range(min(len(table.rows), 5)) for c, word in enumerate(table.text(k))
    )
    start, column = next(
        ((k + 1, c) for k, c, word in cells if _HEADING.fullmatch(labels.key(word))), (0, 0)
    )
    names = [table.cell(k, column) for k in range(start, len(table.rows))]
    labels.check_labels(names, lambda k: table.place(start + k, column))
    if not names:
        raise InputError(f"{path}: it has a header, but no names.")
    if not start and max(map(len, table.rows)) > 1:
        log.warning(
            "%s: took the names from the first column, starting with '%s'. For whole lines, give "
            "--delimiter tab.",
            path,
            names[0],
        )
    return names
