"""A design as it stands in its file, before it is known which side holds the pools."""

from dataclasses import dataclass
from pathlib import Path

from pooledcli.common.arrays import Ints


@dataclass(frozen=True)
class Relation:
    """`row_kind` is pools or items, if a heading says so."""

    path: Path
    entries: Ints
    rows: list[str] | None = None
    columns: list[str] | None = None
    row_kind: str | None = None


@dataclass(frozen=True)
class Sheet:
    """A design with its pools as rows. Labels are None where the file has none."""

    entries: Ints
    pools: list[str] | None
    items: list[str] | None

    @property
    def pool_names(self) -> list[str]:
        return self.pools or _numbers(self.entries.shape[0])

    @property
    def item_names(self) -> list[str]:
        return self.items or _numbers(self.entries.shape[1])


def _numbers(count: int) -> list[str]:
    return [str(k) for k in range(1, count + 1)]
