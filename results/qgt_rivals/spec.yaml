# The spec of this folder. Each run writes it anew, so copy it before you edit it.
version: 1
name: qgt_rivals
title: Tests that each method needs, from exact counts
model: qgt
p: 4096
trials: 20
tests_unit: k-log
sweep:
  theta: [0.3, 0.4, 0.5, 0.6, 0.7]
plot: {metric: tests, x: theta, log: y}
panels:
  amp:
    estimators: amp
    tests: {from: 0.75, to: 1.5, points: 9, log: true}
  oamp:
    estimators: oamp
    design: hadamard
    tests: {from: 0.75, to: 1.5, points: 9, log: true}
  bp:
    estimators: bp
    design: {kind: regular, pools_per_item: 8, search: false}
    tests: {from: 0.75, to: 1.5, points: 9, log: true}
  lp:
    estimators: lp
    tests: {from: 0.9, to: 1.6, points: 5, log: true}
    sweep:
      theta: [0.3, 0.4, 0.5]
  peeling:
    estimators: peeling
    design: {kind: regular, pools_per_item: 4, search: false}
    tests: {from: 1.2, to: 4.5, points: 10, log: true}
  mn:
    estimators: mn
    tests: {from: 3, to: 30, points: 11, log: true}
  bounds:
    estimators: [bound, karimi]
    tests: {from: 0.1, to: 4, points: 200, log: true}
