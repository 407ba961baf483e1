# The spec of this folder. Each run writes it anew, so copy it before you edit it.
version: 1
name: sublinear
title: Tests that AMP needs when few items are positive
model: qgt
trials: 30
tests: {from: 0.8, to: 1.4, step: 0.04}
tests_unit: k-log
estimators: amp
sweep:
  p: [1000, 10000]
  theta: {from: 0.3, to: 0.8, step: 0.1}
plot: {metric: tests, x: theta}
