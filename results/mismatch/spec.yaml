# The spec of this folder. Each run writes it anew, so copy it before you edit it.
version: 1
name: mismatch
title: AMP that is told a wrong share of positives
model: qgt
pi: 0.1
p: 10000
trials: 20
delta: [0.15, 0.2, 0.3]
sweep:
  assume.pi: {from: 0.01, to: 0.5, points: 18, log: true}
plot: {metric: overlap, x: assume.pi, log: x}
