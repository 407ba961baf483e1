title: Two checks behind "Where we differ from the paper"
L: 3
delta: 0.5
panels:
  large:
    p: 20000
    noise: {kind: gaussian, sigma: 0.1}
    trials: 20
    estimators: [amp, se]
  iht:
    estimators: [iht]
    sweep: {iterations: [1, 199, 200]}
