title: False positives against false negatives in QGT
model: qgt
pi: 0.3  # The paper's caption says 0.1, but its curves are those of 0.3.
p: 500
trials: 100
delta: [0.1, 0.3, 0.5]
estimators: [amp, se]
thresholds: {from: 0.1, to: 0.9, step: 0.1}
plot: tradeoff
