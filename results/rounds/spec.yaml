# The spec of this folder. Each run writes it anew, so copy it before you edit it.
version: 1
name: rounds
title: 'Tests against rounds: 384 items, 2% positive, at most 32 a pool'
model: qgt
p: 384
pi: 0.02
max_pool_size: 32
estimators: [decode]
plot: {metric: tests_used, x: rounds}
sweep:
- rounds: 2
  tests: 48
  design: {kind: regular, pools_per_item: 4}
- rounds: 3
  tests: 36
  design: {kind: regular, pools_per_item: 3}
- rounds: 4
  tests: 36
  design: {kind: regular, pools_per_item: 3}
- rounds: 5
  tests: 24
  design: {kind: regular, pools_per_item: 2}
- rounds: 6
  tests: 24
  design: {kind: regular, pools_per_item: 2}
panels:
  binary: {title: 'Positive or negative, with no errors', readout: binary, trials: 300}
  ct: {title: 'Ct values, noise of 0.5 cycles', readout: ct, trials: 30}
