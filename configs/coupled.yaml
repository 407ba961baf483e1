title: Spatially coupled designs need fewer tests
p: 20000
panels:
  a:
    model: qgt
    pi: 0.3
    trials: 50
    delta: [0.2, 0.3, 0.45]
    sweep: &designs
      design: [bernoulli, {kind: coupled, omega: 6, blocks: 40}]
  b:
    pi: [1/3, 1/3, 1/3]
    trials: 10
    delta: [0.15, 0.2, 0.28, 0.45]
    sweep: *designs
  c:
    model: qgt
    pi: 0.3
    noise: {kind: gaussian, sigma: 0.015}
    trials: 10
    delta: [0.2, 0.27, 0.38, 0.5]
    sweep: *designs
