title: Tests needed for exact recovery, with 30% defective items
model: qgt
pi: 0.3
plot: tests
trials: 40
panels:
  paper:
    estimators: [{name: amp, label: "the paper: AMP, i.i.d. design"}]
    delta: {from: 0.40, to: 0.47, step: 0.01}
    sweep: {p: [100, 250, 500, 1000, 2000, 5000]}
  paper-large:
    estimators: [{name: amp, label: "the paper: AMP, i.i.d. design"}]
    delta: [0.42, 0.435]
    trials: 4
    sweep: {p: [20000, 100000]}
  search-100:
    estimators: &search [{name: amp-search, label: "ours: AMP with search"}]
    p: 100
    delta: {from: 0.28, to: 0.4, step: 0.03}
  search-250: {estimators: *search, p: 250, delta: [0.33, 0.35, 0.37, 0.39]}
  search-500: {estimators: *search, p: 500, delta: [0.36, 0.38, 0.4, 0.42]}
  coupled-1000:
    estimators: &coupled [{name: amp, label: "ours: AMP, coupled design"}]
    p: 1000
    design: {kind: coupled, omega: 3, blocks: 9}
    delta: {from: 0.36, to: 0.42, step: 0.02}
  coupled-5000:
    estimators: *coupled
    p: 5000
    design: {kind: coupled, omega: 5, blocks: 21}
    delta: {from: 0.3, to: 0.345, step: 0.015}
  coupled-20000:
    estimators: *coupled
    p: 20000
    design: {kind: coupled, omega: 7, blocks: 42}
    delta: [0.27, 0.28, 0.29]
    trials: 20
  coupled-100000:
    estimators: *coupled
    p: 100000
    design: {kind: coupled, omega: 10, blocks: 95}
    delta: [0.235, 0.245, 0.255]
    trials: 6
