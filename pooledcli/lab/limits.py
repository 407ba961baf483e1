"""The largest design that the lab commands take."""

from pooledcli.common.errors import InputError

MAX_ENTRIES = 500_000_000


def check_size(n: int, p: int, place: object) -> None:
    if n * p > MAX_ENTRIES:
        raise InputError(
            f"{place}: {n:,} by {p:,} is over the limit of {MAX_ENTRIES:,} entries. "
            "Split the experiment."
        )
