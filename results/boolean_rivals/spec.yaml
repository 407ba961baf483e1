# The spec of this folder. Each run writes it anew, so copy it before you edit it.
version: 1
name: boolean_rivals
title: Tests that only say positive or negative, for 20 positives among 1,000 items
model: qgt
p: 1000
positives: 20
design: {kind: regular, pools_per_item: 7, search: false}
tests: {from: 120, to: 400, step: 20}
trials: 200
plot: {metric: exact, x: tests}
estimators: [bp, comp, dd, scomp, bound]
panels:
  a: {title: Without errors, readout: binary}
  b:
    title: 1% of pools wrong
    readout: {kind: binary, sensitivity: 0.99, specificity: 0.99}
