"""What a spec still needs, handed out in tasks of a fraction of a second."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field

from pooledcli.experiment.run.store import Store
from pooledcli.experiment.run.tasks import (
    CrossCheck,
    PointTask,
    Predict,
    Task,
    Trials,
    check_key,
    checked_delta,
    point_key,
)
from pooledcli.experiment.spec.checked import Curve, Spec
from pooledcli.model.problem import Problem

TASK_SECONDS = 0.25  # Long enough to hide the cost of sending it, short enough to lose in a crash.
MAX_BATCH = 250


@dataclass
class _Queue:
    """The trials of one problem and seed."""

    problem: Problem
    seed: int
    curves: dict[str, Curve] = field(default_factory=dict)
    done: dict[str, bytearray] = field(default_factory=dict)
    position: int = 0
    batch: int = 1
    timed: int = 0
    seconds: float = 0.0

    def take(self) -> Trials | None:
        needs: dict[int, list[str]] = {}
        end = max(map(len, self.done.values()))
        while self.position < end and len(needs) < self.batch:
            trial, self.position = self.position, self.position + 1
            keys = [key for key, done in self.done.items() if trial < len(done) and not done[trial]]
            if keys:
                needs[trial] = keys
        return Trials(self.problem, self.seed, self.curves, needs) if needs else None


class Backlog:
    """Without a store, all the work is still to do."""

    def __init__(self, spec: Spec, store: Store | None) -> None:
        def finished(key: str, trials: int) -> bytearray:
            return store.finished(key, trials) if store else bytearray(trials)

        self._queues: dict[tuple[Problem, int], _Queue] = {}
        singles: dict[str, PointTask] = {}
        for curve, delta in spec.points():
            key = point_key(curve, delta)
            if curve.estimator is None:
                singles[key] = Predict(key, curve, delta)
                continue
            if delta == checked_delta(curve):
                singles[check_key(curve, delta)] = CrossCheck(check_key(curve, delta), curve, delta)
            place = (curve.problem(delta), curve.seed)
            queue = self._queues.setdefault(place, _Queue(*place))
            if curve.trials > len(queue.done.get(key, b"")):
                queue.curves[key], queue.done[key] = curve, finished(key, curve.trials)

        self._singles = [task for key, task in singles.items() if not finished(key, 1)[0]]
        marks = [done for queue in self._queues.values() for done in queue.done.values()]
        self.stored = sum(done.count(1) for done in marks)
        self.trials = sum(done.count(0) for done in marks)
        self.size = self.trials + len(self._singles)

    def __iter__(self) -> Iterator[Task]:
        """All points advance in turn, so that an interrupted run still shows whole curves."""
        yield from self._singles
        turns = deque(self._queues.values())
        while turns:
            queue = turns.popleft()
            if task := queue.take():
                turns.append(queue)
                yield task

    def learn(self, task: Task, seconds: float) -> None:
        """Size a problem's next batches by its trials so far, of which a few may be very slow."""
        if isinstance(task, Trials):
            queue = self._queues[task.problem, task.seed]
            queue.timed, queue.seconds = queue.timed + len(task.needs), queue.seconds + seconds
            fitting = int(TASK_SECONDS * queue.timed / max(queue.seconds, 1e-6))
            queue.batch = max(min(fitting, 2 * queue.timed, MAX_BATCH), 1)
