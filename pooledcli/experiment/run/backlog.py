"""What a spec still needs, handed out in tasks of a fraction of a second."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field

from pooledcli.experiment.run.stopping import Stopping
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
class _Point:
    """The trials under one key. Curves that share the key each have a rule for stopping."""

    rules: list[Stopping] = field(default_factory=list)
    done: bytearray = field(default_factory=bytearray)
    position: int = 0  # The trials before it are done or handed out.
    computed: int = 0

    @property
    def due(self) -> int:
        return max(rule.due for rule in self.rules)

    @property
    def possible(self) -> int:
        return max(rule.most if rule.open else rule.due for rule in self.rules)

    @property
    def forecast(self) -> int:
        return max(rule.forecast for rule in self.rules)

    def missing(self, trials: int) -> int:
        return self.done.count(0, 0, trials)

    def next_trial(self) -> int | None:
        trial = self.done.find(0, self.position, self.due)
        return trial if trial >= 0 else None

    def close_rounds(self, store: Store) -> int:
        """Close every round that is whole. Returns the change in the trials expected to run."""
        change = 0
        for rule in self.rules:
            while rule.open and self.done.find(0, 0, rule.due) < 0:
                before = self.missing(self.forecast)
                if not rule.close_round(store):
                    break
                change += self.missing(self.forecast) - before
        return change


@dataclass
class _Queue:
    """The trials of one problem and seed."""

    problem: Problem
    seed: int
    curves: dict[str, Curve] = field(default_factory=dict)
    points: dict[str, _Point] = field(default_factory=dict)
    has_turn: bool = True
    batch: int = 1
    timed: int = 0
    seconds: float = 0.0

    def take(self) -> Trials | None:
        needs: dict[int, list[str]] = {}
        while len(needs) < self.batch:
            nexts = {key: point.next_trial() for key, point in self.points.items()}
            trial = min((trial for trial in nexts.values() if trial is not None), default=None)
            if trial is None:
                break
            needs[trial] = [key for key in nexts if nexts[key] == trial]
            for key in needs[trial]:
                self.points[key].position = trial + 1
        return Trials(self.problem, self.seed, self.curves, needs) if needs else None

    def learn_pace(self, trials: int, seconds: float) -> None:
        """Size the next batches by the trials so far, of which a few may be very slow."""
        self.timed, self.seconds = self.timed + trials, self.seconds + seconds
        fitting = int(TASK_SECONDS * self.timed / max(self.seconds, 1e-6))
        self.batch = max(min(fitting, 2 * self.timed, MAX_BATCH), 1)


class Backlog:
    """Without a store, all the work is still to do.

    `size` is the number of records that the run gives in all. Under `precision` it is a forecast,
    which becomes exact as the last point stops.
    """

    def __init__(self, spec: Spec, store: Store | None) -> None:
        def finished(key: str, trials: int) -> bytearray:
            return store.finished(key, trials) if store else bytearray(trials)

        self._store = store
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
            point = queue.points.setdefault(key, _Point())
            point.rules.append(Stopping(curve, key))
            if curve.trials > len(point.done):
                queue.curves[key], point.done = curve, finished(key, curve.trials)

        self._singles = deque(task for key, task in singles.items() if not finished(key, 1)[0])
        self._turns = deque(self._queues.values())
        self._points = [point for queue in self._turns for point in queue.points.values()]
        if store:
            for point in self._points:
                point.close_rounds(store)
        self.size = len(self._singles) + sum(one.missing(one.forecast) for one in self._points)

    @property
    def stored(self) -> int:
        """The trials that count, and that earlier runs computed."""
        return sum(point.due - point.missing(point.due) - point.computed for point in self._points)

    @property
    def trials(self) -> int:
        """The trials that are sure to be run yet."""
        return sum(point.missing(point.due) for point in self._points)

    @property
    def most_trials(self) -> int:
        """The trials that are run yet if no further point reaches its precision."""
        return sum(point.missing(point.possible) for point in self._points)

    def ready(self) -> Iterator[Task]:
        """The tasks that can start now, each once. After `learn`, there may be new ones.

        All points advance in turn, so that an interrupted run still shows whole curves.
        """
        while self._singles:
            yield self._singles.popleft()
        while self._turns:
            queue = self._turns.popleft()
            if task := queue.take():
                self._turns.append(queue)
                yield task
            else:
                queue.has_turn = False

    def learn(self, task: Task, seconds: float) -> None:
        """Take note of a task whose records are in the store."""
        if not isinstance(task, Trials):
            return
        queue = self._queues[task.problem, task.seed]
        queue.learn_pace(len(task.needs), seconds)
        for key, trial in task.slots():
            queue.points[key].done[trial] = True
            queue.points[key].computed += 1
        if self._store:
            self.size += sum(point.close_rounds(self._store) for point in queue.points.values())
        if not queue.has_turn:
            queue.has_turn = True
            self._turns.append(queue)
