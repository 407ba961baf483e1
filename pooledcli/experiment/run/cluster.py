"""Running tasks on a Dask cluster. Workers return records; only the client writes the store."""

import logging
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any

from pooledcli.common.errors import InputError, RunError
from pooledcli.common.fingerprint import package_fingerprint
from pooledcli.experiment.run.tasks import Record, Task
from pooledcli.experiment.run.workers import Done, blas, execute, lost

CONNECT_SECONDS = 8
log = logging.getLogger("pooledcli")


@contextmanager
def connect(address: str) -> Iterator["ClusterWorkers"]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask. In a clone: pip install ".[cluster]"') from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS)
    except (ValueError, TypeError) as error:
        raise InputError(
            f"--scheduler: '{address}' is not like tcp://host:8786 ({error})."
        ) from None
    except OSError as error:
        raise RunError(
            f"no Dask scheduler answers at {address} within {CONNECT_SECONDS} s. Check the "
            "address, and that the scheduler is running."
        ) from error
    try:
        yield ClusterWorkers(client)
    finally:
        with suppress(OSError):
            client.close(timeout=5)


class ClusterWorkers:
    def __init__(self, client: Any) -> None:
        self.client = client

    def run(self, tasks: Iterable[Task]) -> Generator[Done, None, None]:
        from distributed import KilledWorker, wait

        waiting, suspects = iter(tasks), deque[Task]()
        running: dict[Any, Task] = {}
        code, threads = _code(), self._threads()
        if not threads:
            log.warning("The scheduler has no workers yet. Waiting for some.")
        while True:
            fresh = list(islice(waiting, max(0, 2 * threads + 2 - len(running))))
            for task in [*suspects, *fresh]:
                running[self.client.submit(_execute, task, code, pure=False)] = task
            suspects.clear()
            if not running:
                return
            try:
                for future in wait(list(running), timeout=5, return_when="FIRST_COMPLETED").done:
                    task = running.pop(future)
                    if not isinstance(future.exception(), KilledWorker):
                        yield Done(task, *future.result())
                    elif len(task.slots()) > 1:  # Dask has retried it; now find the culprit.
                        suspects += task.split()
                    else:
                        yield lost(task)
            except TimeoutError:
                pass
            except Exception as error:
                raise RunError(
                    f"the cluster failed: {error or type(error).__name__}. Finished trials are "
                    "kept; the same command resumes."
                ) from error
            threads = self._threads()

    def _threads(self) -> int:
        """Asked often, since a cluster may grow or shrink."""
        try:
            return sum(self.client.nthreads().values())
        except Exception as error:
            raise RunError("the scheduler is gone. Finished trials are kept.") from error


def _code() -> str:
    return package_fingerprint(Task.__module__, "pooledcli.experiment.spec.curves")


def _execute(task: Task, code: str) -> tuple[list[Record], float]:
    if _code() != code:
        raise RunError("a worker has other versions of pooled or NumPy. Install the same ones")
    blas().limit(limits=1)  # For good: one of the worker's threads must not lift it for another.
    return execute(task, 1)
