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
