# Every design and noise of the first release. kinds.csv is the trials.csv that it wrote.
name: kinds
p: 90
delta: 0.4
trials: 2
iterations: 3
alpha: 0.4
estimators: [amp]
sweep:
  design:
    - bernoulli
    - gaussian
    - rademacher
    - {kind: profile, contrast: 1}
    - {kind: graded, low: 0.1}
    - {kind: coupled, omega: 2, blocks: 3}
  noise: [none, {sigma: 0.1}, {lambda: 1}, {width: 0.2}]
panels:
  a: {model: qgt, pi: 0.3}
  b: {pi: [1/3, 1/3, 1/3]}
