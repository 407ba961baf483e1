# The spec of this folder. Each run writes it anew, so copy it before you edit it.
version: 1
name: detection
title: Tests that detect, on 384 items in 48 pools, six pools an item
model: qgt
p: 384
tests: 48
design: {kind: regular, pools_per_item: 6}
estimators: [decode, comp, nnls]
thresholds: [0.5]
plot: sensitivity
trials: 40
sweep:
  positives: [1, 2, 3, 4, 6, 8]
panels:
  binary:
    title: Positive or negative, 2% of pools wrong
    readout: {kind: binary, sensitivity: 0.98, specificity: 0.98}
  ct:
    title: Ct values, noise of 0.5 cycles
    readout: {kind: ct, sd: 0.5}
