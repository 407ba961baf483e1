"""Throughput with one and two workers, and memory over a long sweep."""

from collections.abc import Iterator

from benchmarks.measure import Figure, require
from benchmarks.sweeps import sweep


def figures() -> Iterator[Figure]:
    seconds, answers = {1: 0.0, 2: 0.0}, []
    for jobs in (1, 2, 2, 1):
        usage, means = sweep("--jobs", jobs, delta=[0.3, 0.4, 0.5], trials=8_000)
        seconds[jobs] += usage.seconds / 2
        answers.append(means)
    require(all(means == answers[0] for means in answers), "the answers agree")
    detail = f"{seconds[1]:.1f} s against {seconds[2]:.1f} s, start-up and plot included"
    yield Figure("Two workers against one, speed-up", seconds[1] / seconds[2], detail, least=1.8)

    short, long = (sweep(model="qgt", p=20, delta=0.5, trials=k)[0] for k in (10_000, 100_000))
    detail = f"{long.gigabytes:.3f} GB against {short.gigabytes:.3f} GB; {long.seconds:.0f} s"
    growth = long.gigabytes / short.gigabytes
    yield Figure("Memory of 100,000 tiny trials over 10,000", growth, detail, most=1.05)
