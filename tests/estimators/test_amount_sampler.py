"""The sampler of amounts against quadrature of the same posterior, written anew with SciPy."""

import numpy as np
import pytest
from scipy import stats

from pooledcli.estimators.posterior.amounts import Sampler, Shared
from pooledcli.model.evidence import Evidence
from pooledcli.model.operators.storage import from_entries
from pooledcli.model.priors.shares import Shares
from pooledcli.model.readouts.amount import Amount
from pooledcli.model.readouts.ct import Ct

POOLS = np.array([[1, 1, 0], [0, 1, 1], [1, 0, 1], [0, 0, 1]], np.uint8)
SHARE, NOISES, FAILED, FALSE, CENTRE, WIDTH, BASE_NOISE = 0.3, (0.25, 0.8), 0.05, 0.03, -1, 1.2, 0.3
CASES = {  # The read-out and readings; the background and ceiling in units of the largest reading.
    "a pool may have failed": (Ct(), [28.0, 0, 0, 0], 0, np.inf),
    "a weak item may hide": (Ct(), [28.0, 29.6, 29.0, 0], 0, np.inf),
    "background and ceiling": (Amount(), [9.5, 5.1, 6.2, 1.4], 0.1, 3.0),
}


def midpoints(low, high, count):
    return low + (np.arange(count) + 0.5) * (high - low) / count


def by_quadrature(readings, background, ceiling):
    """Each item's chance to be positive, and the mean log noise. The largest reading is 1."""
    gains = np.average(POOLS.sum(axis=1), weights=POOLS.sum(axis=1)) / POOLS.sum(axis=1)
    limit, top = readings[readings > 0].min(), 3.5 if background else 1.5
    log_noises, masses = midpoints(*np.log(NOISES), 12), []
    for noise in np.exp(log_noises):
        weakest = min(limit, (readings / gains)[readings > 0].min())
        hidden = 2 * background * np.hypot(noise, BASE_NOISE)
        floor = np.log(max(hidden, weakest * (0.03 if readings.all() else 0.9)))
        levels = midpoints(floor, top, 70)
        bell = stats.truncnorm((floor - CENTRE) / WIDTH, (top - CENTRE) / WIDTH, CENTRE, WIDTH)
        density = 0.85 * bell.pdf(levels) * (top - floor) + 0.15
        amounts = np.ix_(*[np.append(0, np.exp(levels))] * 3)
        first, second, third = np.ix_(*[np.append(1 - SHARE, SHARE * density / 70)] * 3)
        mass = first * second * third

        def sound(reading, signal, noise=noise):
            mean = signal / (1 + signal / ceiling) + background + 1e-200
            errors = stats.t(6, np.log(mean), np.hypot(noise, BASE_NOISE * background / mean))
            return errors.pdf(np.log(reading)) if reading else errors.cdf(np.log(limit))

        for members, reading, gain in zip(POOLS, readings, gains, strict=True):
            signal = gain * sum(amounts[item] for item in np.flatnonzero(members))
            true = (1 - FAILED) * sound(reading, signal) + FAILED * sound(reading, 0.0)
            mass = mass * ((1 - FALSE) * true + FALSE * (reading > 0) / (2 - np.log(limit)))
        masses.append(mass)
    joint = np.array(masses) / np.sum(masses)
    chances = [1 - joint.take(0, axis=1 + item).sum() for item in range(3)]
    return [*chances, joint.sum(axis=(1, 2, 3)) @ log_noises]


def by_sampling(shared, background, ceiling, seed):
    pinned = {
        "background": np.log(background) if background else -60,
        "background_noise": np.log(BASE_NOISE),
        "ceiling": min(np.log(ceiling), 60),
        "level": CENTRE,
        "spread": np.log(WIDTH),
        "failed": np.log(FAILED / (1 - FAILED)),
        "false": np.log(FALSE / (1 - FALSE)),
        "mixing": 0,
    }
    for name, value in {**pinned, "noise": np.log(NOISES)}.items():
        shared.bounds[name] = value
    sampler = Sampler(shared, np.random.default_rng(seed))
    sampler.warm_up(800)
    return [*sampler.advance(4_000), np.vstack(sampler.parameters)[:, 0].mean()]


@pytest.mark.parametrize("case", CASES)
def test_the_sampler_matches_quadrature_within_its_sampling_error(case):
    readout, readings, background, ceiling = CASES[case]
    readings, prior = np.array(readings)[:, None], Shares.defective(SHARE)
    shared = Shared(Evidence(from_entries(POOLS), readings, readout, prior, prior_given=True))
    exact = np.array(by_quadrature(shared.pools["reading"], background, ceiling))
    runs = np.array([by_sampling(shared, background, ceiling, seed) for seed in range(16)])
    errors = stats.sem(runs)
    assert ((exact > 0.02) & (exact < 0.98)).any()
    assert (errors < 0.005).all()
    assert (np.abs(runs.mean(axis=0) - exact) < 4 * errors + 1e-4).all()
