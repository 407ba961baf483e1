"""Throughput with one and two workers, and memory over a long sweep."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from benchmarks.measure import Figure, require
from benchmarks.sweeps import sweep

DELTAS, TRIALS = [0.3, 0.4, 0.5], 8_000
# Two separate commands show what this machine's second core is worth. Where it doubles their
# speed, this share asks the workers for a speed-up of 1.8.
SHARE_OF_CONTROL = 0.9


def figures() -> Iterator[Figure]:
    seconds, apart, answers = {1: 0.0, 2: 0.0}, 0.0, []
    for jobs in (1, 2, 2, 1):
        usage, means = sweep("--jobs", jobs, delta=DELTAS, trials=TRIALS)
        seconds[jobs] += usage.seconds / 2
        answers.append(means)
        if jobs == 2:
            apart += _halves_apart() / 2
    require(all(means == answers[0] for means in answers), "the answers agree")
    detail = f"{seconds[1]:.1f} s against {seconds[2]:.1f} s, start-up and plot included"
    yield Figure("Two workers against one, speed-up", seconds[1] / seconds[2], detail)
    yield Figure("  two separate commands with half the trials each", seconds[1] / apart)
    detail = f"{apart:.1f} s apart against {seconds[2]:.1f} s"
    yield Figure(
        "  the workers' speed over theirs", apart / seconds[2], detail, least=SHARE_OF_CONTROL
    )

    short, long = (sweep(model="qgt", p=20, delta=0.5, trials=k)[0] for k in (10_000, 100_000))
    detail = f"{long.gigabytes:.3f} GB against {short.gigabytes:.3f} GB; {long.seconds:.0f} s"
    growth = long.gigabytes / short.gigabytes
    yield Figure("Memory of 100,000 tiny trials over 10,000", growth, detail, most=1.05)


def _halves_apart() -> float:
    """The seconds without a shared runner. On a busy host, two cores are less than twice one."""
    with ThreadPoolExecutor(2) as pool:
        halves = [
            pool.submit(sweep, "--jobs", 1, delta=DELTAS, trials=TRIALS // 2) for _ in range(2)
        ]
    return max(half.result()[0].seconds for half in halves)
