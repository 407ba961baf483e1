# The spec of this folder. Each run writes it anew, so copy it before you edit it.
version: 1
name: measurement
title: Tests that measure, on 105 items in 45 pools, three pools an item
model: qgt
p: 105
tests: 45
design: {kind: regular, pools_per_item: 3}
estimators: [decode, comp, nnls]
thresholds: [0.5]
plot: sensitivity
trials: 40
sweep:
  positives: [2, 5, 8, 12, 16, 20]
panels:
  amount:
    title: Amounts, noise of 15%
    readout: {kind: amount, cv: 0.15}
  reads:
    title: Reads, depth 300
    readout: {kind: reads, depth: 300, error: 0.005}
