"""What a run's controls say: of the background, of single pools, and of the run as a whole."""

from typing import NamedTuple

import numpy as np

from pooledcli.common.arrays import Bools, Floats
from pooledcli.lab.files.reading import Experiment
from pooledcli.lab.files.results.controls import Role
from pooledcli.lab.files.words import labels

_FAILED = "the run's controls failed, so its calls are in doubt"


class Judged(NamedTuple):
    """`empty` has the readings of controls that count as pools with no item, by their names."""

    empty: dict[str, float]
    failures: list[str]
    told: list[str]


def judge(experiment: Experiment, pools: Floats) -> Judged:
    """`pools` are the readings of the pools."""
    notation, controls = experiment.results.notation, experiment.control_values()
    negative = {name: v for (name, role), v in controls.items() if role != Role.POSITIVE}
    positive = {name: v for (name, role), v in controls.items() if role == Role.POSITIVE}
    templates = {name for name, role in controls if role == Role.NO_TEMPLATE}
    empty = {name: float(v[0]) for name, v in negative.items() if notation.may_be_background(v[0])}
    # A well with no template must not amplify, however late. A plain amount has no such zero.
    spoilt = [
        name
        for name, value in negative.items()
        if (name in templates or name not in empty)
        and not notation.any_size
        and notation.shows(value, pools)
    ]
    faults = []
    if spoilt:
        faults.append(f"{labels.some(spoilt)} should be negative, but is not")
    if positive and not any(notation.shows(value, pools) for value in positive.values()):
        faults.append(f"{labels.some(list(positive))} should be positive, but is not")
    told = [f"{len(controls)} control(s) are checked"] if controls else []
    told += [f"the background is that of {labels.some(list(empty))}"] * bool(empty)
    return Judged(empty, [f"{_FAILED}: {'; '.join(faults)}."] if faults else [], told)


def failed_internally(experiment: Experiment, pools: Floats) -> tuple[Bools, list[str]]:
    """The pools that are missing tests by their internal control, and what to warn of.

    A pool that shows its target has worked, and that may well crowd its control out.
    """
    failed, stated = np.zeros(len(pools), bool), experiment.options.internal_control
    for name, control in experiment.others.items():
        silent = ~(control.values().readings[:, 0] > 0) & (pools[:, 0] == 0)
        listed = labels.some(
            [experiment.sheet.pools[k] for k in np.flatnonzero(silent).tolist()], 10
        )
        if stated and silent.any():
            return silent, [f"the internal control {name} failed in {listed}."]
        if silent.any():
            return failed, [
                f"{name} is not detected in {listed}, which count(s) as negative. If it is an "
                f"internal control, those tests failed: give `internal_control={name}`."
            ]
    return failed, []
