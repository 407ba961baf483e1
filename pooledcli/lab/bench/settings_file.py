"""The JSON file beside a pooling sheet, which says how the sheet was drawn."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from pooledcli.common.arrays import Ints
from pooledcli.common.errors import InputError
from pooledcli.common.text import read_text
from pooledcli.model.band import MAX_BLOCKS, Band, Blocks, block_of_each, edges

DESIGN_FORMAT = 1
_MAX_BYTES = 1 << 20


def settings_path(sheet: Path) -> Path:
    return sheet.with_suffix(".json")


def read_settings(sheet: Path) -> dict[str, Any]:
    """Nothing, if the file is absent or is not one of ours. Decoding then detects the structure."""
    with suppress(InputError, ValueError, RecursionError):
        settings = json.loads(read_text(settings_path(sheet), _MAX_BYTES))
        if isinstance(settings, dict) and settings.get("format_version") == DESIGN_FORMAT:
            return settings
    return {}


def stated_blocks(settings: dict[str, Any], entries: Ints) -> Blocks | None:
    """The band that the settings state, if the sheet's first pools lie within it.

    Later pools are retests, and lie outside the band. Items may be in any order.
    """
    numbers = [settings.get(key) for key in ("omega", "blocks", "tests", "items")]
    omega, blocks, n, p = (number if isinstance(number, int) else 0 for number in numbers)
    band = Band(omega, blocks)
    possible = 0 < omega <= MAX_BLOCKS and 0 < blocks <= MAX_BLOCKS and band.rows <= n
    if not possible or n > len(entries) or p != entries.shape[1]:
        return None
    test_edges = edges(n, band.rows)
    met = np.array([part.any(axis=0) for part in np.split(entries[:n], test_edges[1:-1])])
    first, last = met.argmax(axis=0), band.rows - 1 - met[::-1].argmax(axis=0)
    earliest, latest = np.maximum(last - omega + 1, 0), np.minimum(first, blocks - 1)
    of_item = block_of_each(edges(p, blocks))
    if (earliest > latest).any():
        return None
    stated = Blocks(band, block_of_each(test_edges), of_item.clip(earliest, latest))
    return stated.with_more_pools(len(entries))
