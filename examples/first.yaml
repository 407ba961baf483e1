title: AMP with 10% defective items
model: qgt
pi: 0.1
p: 500
delta: [0.1, 0.2, 0.3, 0.4]
trials: 20
estimators: [amp, se]
