# The spec of this folder. Each run writes it anew, so copy it before you edit it.
version: 1
name: phase_diagram
title: Where AMP recovers every item
model: qgt
p: 2000
trials: 20
delta: {from: 0.06, to: 0.54, step: 0.02}
sweep:
  pi: {from: 0.025, to: 0.5, step: 0.025}
plot: {metric: exact, x: pi, y: delta}
