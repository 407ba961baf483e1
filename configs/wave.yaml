title: The decoding wave of a coupled design
model: qgt
pi: 0.3
p: 40000
design: {kind: coupled, omega: 6, blocks: 40}
delta: [0.27, 0.3]
trials: 10
iterations: 80
trace: true
