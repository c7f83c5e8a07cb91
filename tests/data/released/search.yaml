title: Every observable with a target
format: 1
model:
  motion: {kind: diffusion, D: 1, drift: 0.25}
  reset: {law: gamma, shape: 2}
  refractory: {law: uniform, low: 0.1, high: 0.5}
  x0: -0.25
  x_reset: 0
  target: 1
  coupling: {kind: proportional, factor: 0.5}
sweep:
  reset.mean: {from: 0.5, to: 2, points: 2, scale: log}
samples: 2e4
seed: 3
max_cycles: 1e9
observe:
  first_passage: {}
  optimum: {}
  survival: {times: [1, 4]}
  first_passage_density: {times: [1, 4]}
  density: {times: [2], x: [-1, 0.5], bin_width: 0.25}
  refractory: {times: [1]}
  pathways: {times: [2], renewals: 1}
