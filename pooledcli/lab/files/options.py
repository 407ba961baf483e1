"""What a user may say about their files, where the files themselves leave it open."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Options:
    """Each field is the flag of the same name."""

    rows: str | None = None
    layout: str | None = None
    columns: tuple[str, ...] = ()
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    design_sheet: str | None = None
    counts_sheet: str | None = None
    items_sheet: str | None = None
