"""A progress bar on a terminal, and plain lines elsewhere."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

from pooledcli.cli.console import err

_LINE_SECONDS = 10


@contextmanager
def show_progress(name: str) -> Iterator[Callable[..., None]]:
    """A function to call with the units of work that are done, and their total.

    A caller that knows better than the pace so far adds the seconds left, or NaN if it cannot tell.
    """
    start = last = time.monotonic()

    def time_left(done: int, total: int, left: float | None) -> str:
        if left is None:
            left = (time.monotonic() - start) * (total - done) / done if done else math.nan
        return "" if math.isnan(left) else f"about {timedelta(seconds=round(left))} left"

    def print_line(done: int, total: int, left: float | None = None) -> None:
        nonlocal last
        if done in (0, total):
            err.print(f"{name}: {done:,} of {total:,}")
        elif time.monotonic() - last >= _LINE_SECONDS:
            err.print(f"{name}: {done:,} of {total:,}, {time_left(done, total, left)}".rstrip(", "))
            last = time.monotonic()

    if not err.is_terminal:
        yield print_line
        return
    text, end = TextColumn("{task.description}", markup=False), TextColumn("{task.fields[left]}")
    with Progress(text, BarColumn(), MofNCompleteColumn(), end, console=err, transient=True) as bar:
        task = bar.add_task(name, total=None, left="")
        yield lambda done, total, left=None: bar.update(
            task, completed=done, total=total, left=time_left(done, total, left)
        )
