title: Wrong calls against the noise, from 0.4 tests per item
model: qgt
pi: 0.1
p: 1000
delta: 0.4
trials: 30
estimators: [amp, se, cvx]
sweep: {noise.sigma: {from: 0.02, to: 0.2, step: 0.01}}
baseline: cvx
plot: error_rate
