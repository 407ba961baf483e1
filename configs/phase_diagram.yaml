title: Where AMP recovers every item
model: qgt
p: 2000
trials: 20
delta: {from: 0.1, to: 0.56, step: 0.02}
sweep: {pi: {from: 0.025, to: 0.5, step: 0.025}}
plot: {metric: exact, x: pi, y: delta}
