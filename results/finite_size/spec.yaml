# The spec of this folder. Each run writes it anew, so copy it before you edit it.
version: 1
name: finite_size
title: AMP approaches its state evolution as the items grow
model: qgt
pi: 0.1
delta: [0.2, 0.225, 0.25, 0.275]
sweep:
- {p: 100, trials: 2000}
- {p: 300, trials: 1000}
- {p: 1000, trials: 500}
- {p: 3000, trials: 300}
- {p: 10000, trials: 100}
- {p: 30000, trials: 20}
plot: {metric: error_rate, x: p, log: x}
