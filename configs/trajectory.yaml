title: AMP follows state evolution at every iteration
pi: [1/3, 1/3, 1/3]
p: 10000
trials: 40
delta: [0.3, 0.43, 0.5]
iterations: 20
trace: true
