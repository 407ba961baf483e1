"""What a run's controls say: of the background, of single pools, and of the run as a whole."""

import shlex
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
    negative = [c for c in controls if c.role != Role.POSITIVE and not np.isnan(c.value).any()]
    empty = {
        one.name: float(one.value[0])
        for one in negative
        if notation.may_be_background(one.value[0], pools)
    }
    # A well with no template must not amplify, however late. A plain amount has no such zero.
    spoilt = [
        one.name
        for one in negative
        if (one.name not in empty or (one.role == Role.NO_TEMPLATE and not notation.any_size))
        and notation.shows(one.value, pools)
    ]
    positive = [one for one in controls if one.role == Role.POSITIVE]
    sound = {one.plate for one in positive if notation.shows(one.value, pools)}
    faults = [f"{labels.some(spoilt)} should be negative, but is not"] if spoilt else []
    if silent := [one for one in positive if one.plate not in sound]:
        where = f" on plate {labels.some(sorted({one.plate for one in silent}))}" * bool(sound)
        names = labels.some([one.name for one in silent])
        faults.append(f"{names}{where} should be positive, but is not")
    told = [f"{len(controls)} control(s) are checked"] if controls else []
    told += [f"the background is that of {labels.some(list(empty))}"] * bool(empty)
    return Judged(empty, [f"{_FAILED}: {'; '.join(faults)}."] if faults else [], told)


def failed_internally(experiment: Experiment, pools: Floats) -> tuple[Bools, list[str]]:
    """The pools that are missing tests by their internal control, and what to warn of.

    A pool that shows its target has worked, and that may well crowd its control out.
    """
    failed, stated = np.zeros(len(pools), bool), experiment.options.internal_control
    for name, control in experiment.others.items():
        own = control.values().readings[:, 0]
        usual = np.median(own[own > 0]) if (own > 0).any() else 0.0
        silent = ~((own > 0) & (own < usual + control.results.notation.far)) & (pools[:, 0] == 0)
        listed = labels.some(
            [experiment.sheet.pools[k] for k in np.flatnonzero(silent).tolist()], 10
        )
        if stated and silent.any():
            return silent, [f"the internal control {name} failed in {listed}."]
        if silent.any():
            return failed, [
                f"{name} is not detected, or late, in {listed}, which count(s) as negative. If it "
                "is an internal control, those tests failed: give "
                f"`internal_control={shlex.quote(name)}`."
            ]
    return failed, []
