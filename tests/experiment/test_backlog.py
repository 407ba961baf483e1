from pooledcli.experiment.run.backlog import MAX_BATCH, Backlog
from pooledcli.experiment.spec.reader import read_spec
from tests.helpers import SMALL


def batches(seconds):
    backlog, sizes = Backlog(read_spec(SMALL | {"delta": 0.3, "trials": 1000}), None), []
    for task in backlog.ready():
        backlog.learn(task, sum(map(seconds, task.needs)))
        sizes.append(len(task.needs))
    assert sum(sizes) == 1000
    return sizes


def test_quick_trials_go_in_large_batches():
    assert max(batches(lambda trial: 1e-4)) == MAX_BATCH


def test_a_quick_trial_among_slow_ones_puts_little_work_at_risk():
    assert max(batches(lambda trial: 3.0 if trial % 4 == 3 else 1e-3)) < 10


def test_the_time_left_leaves_out_a_task_that_had_to_compile():
    backlog = Backlog(read_spec(SMALL | {"delta": 0.3, "trials": 101}), None)
    tasks = backlog.ready()
    backlog.learn(next(tasks), None)
    assert backlog.work_left() is None
    backlog.learn(next(tasks), 2.0)
    assert backlog.work_left() == 2.0 * 99
