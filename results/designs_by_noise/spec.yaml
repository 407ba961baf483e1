# The spec of this folder. Each run writes it anew, so copy it before you edit it.
version: 1
name: designs_by_noise
title: Tests needed for exact recovery from noisy counts, by design
model: qgt
pi: 0.3
p: 4096
trials: 12
plot: {metric: tests, x: noise.sigma}
sweep:
  noise.sigma: [0.002, 0.01, 0.02, 0.03, 0.04, 0.05, 0.06]
delta: {from: 0.3, to: 1, points: 22, log: true}
panels:
  bernoulli:
    estimators:
    - {name: amp, label: 'the paper: Bernoulli, AMP'}
  hadamard:
    design: hadamard
    estimators:
    - {name: oamp, label: 'Hadamard, OAMP'}
  coupled:
    design: {kind: coupled, omega: 3, blocks: 12}
    estimators:
    - {name: amp, label: 'coupled Bernoulli, AMP'}
  both:
    design: {kind: hadamard, omega: 3, blocks: 12}
    estimators:
    - {name: amp, label: 'coupled Hadamard, AMP'}
