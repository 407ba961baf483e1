# The spec of this folder. Each run writes it anew, so copy it before you edit it.
version: 1
name: error_by_noise
title: Wrong calls against the noise, from 0.4 tests per item
model: qgt
pi: 0.1
p: 1000
delta: 0.4
trials: 30
estimators: [amp, se, cvx]
sweep:
  noise.sigma: {from: 0.02, to: 0.2, step: 0.01}
baseline: cvx
plot: error_rate
