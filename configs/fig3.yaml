title: AMP on pooled data with Gaussian noise
pi: uniform
p: 500
trials: 100
delta: {from: 0.1, to: 1.0, step: 0.1}
estimators: [amp, se]
sweep: {noise.sigma: [0.1, 0.3, 0.5]}
panels:
  a: {L: 2}
  b: {L: 3}
