"""The one search for the fewest tests that pass."""

from collections.abc import Callable
from math import inf

# Whether so many tests pass, and the number to try next if all so far have gone the same way.
Judge = Callable[[int], tuple[bool, int]]


def fewest(judge: Judge, n: int, limit: int, resolution: float = inf) -> int:
    """Step from n until one number fails and one passes, and bisect to within `resolution`.

    If none below the `limit` passes, it gives that.
    """
    low, high = 0, limit
    while low < n < high:
        passed, further = judge(n)
        low, high = (low, n) if passed else (n, high)
        if not low or high == limit:
            n = further
        elif high > low * resolution:
            n = (low + high) // 2
    return high
