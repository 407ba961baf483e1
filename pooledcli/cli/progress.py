"""A progress bar on a terminal, and plain lines elsewhere."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

from pooledcli.cli.console import err

_LINE_SECONDS = 10


@contextmanager
def show_progress(name: str) -> Iterator[Callable[[int, int], None]]:
    """A function to call with the units of work that are done, and their total."""
    if not err.is_terminal:
        yield _plain_lines(name)
        return
    text = TextColumn("{task.description}", markup=False)
    columns = (text, BarColumn(), MofNCompleteColumn(), TimeRemainingColumn(), TextColumn("left"))
    with Progress(*columns, console=err, transient=True, speed_estimate_period=120) as bar:
        task = bar.add_task(name, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def _plain_lines(name: str) -> Callable[[int, int], None]:
    start = last = time.monotonic()

    def report(done: int, total: int) -> None:
        nonlocal last
        now = time.monotonic()
        if done in (0, total):
            err.print(f"{name}: {done:,} of {total:,}")
        elif now - last >= _LINE_SECONDS:
            left = timedelta(seconds=round((now - start) * (total - done) / done))
            err.print(f"{name}: {done:,} of {total:,}, about {left} left")
            last = now

    return report
