from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

from pooledcli.common.caching import cached_property


def test_two_instances_compute_at_the_same_time_and_once_each():
    both_inside, computed = Barrier(2, timeout=10), []

    class Trial:
        @cached_property
        def value(self):
            computed.append(self)
            return both_inside.wait()

    trials = [Trial(), Trial()]
    with ThreadPoolExecutor(2) as pool:
        values = list(pool.map(lambda trial: trial.value, trials))
    assert [trial.value for trial in trials] == values
    assert len(computed) == 2
