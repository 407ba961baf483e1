import csv
from pathlib import Path

import numpy as np

from pooledcli.estimators.base import Context
from pooledcli.experiment.reader import read_spec
from pooledcli.experiment.runner import run_spec
from pooledcli.model.metrics import score
from pooledcli.model.problem import Problem
from pooledcli.model.settings import make_model

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
SMALL = {"name": "small", "p": 60, "delta": [0.3, 0.6], "trials": 3, "estimators": ["amp"]}


def problem(p, delta, **settings):
    return Problem(make_model(**settings), p, round(delta * p))


def context(seed=0, **settings):
    return Context(np.random.default_rng(seed), **settings)


def mean_metric(estimator, problem, trials, metric="overlap"):
    values = []
    for trial in range(trials):
        instance = problem.draw(0, trial)
        estimate = estimator(instance.observations, context(trial))
        values.append(score(estimate.probabilities, instance.labels, problem.model.prior)[metric])
    return np.mean(values)


def experiment(out, jobs=0, **keys):
    """Run a throwaway experiment."""
    return run_spec(read_spec(SMALL | keys), out, jobs=jobs)


def read_csv(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))
