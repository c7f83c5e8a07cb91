# With D = 1 and the target at 1, τ_d = 1.
model:
  motion: {kind: diffusion, D: 1}
  reset: {law: exponential}
  refractory: {law: exponential}
  target: 1
sweep:
  - {refractory.rate: 1, reset.rate: {from: 0.5, to: 4.5, points: 9}}
  - {refractory.rate: 5, reset.rate: {from: 0.5, to: 8, points: 16}}
samples: 1e5
seed: 1
observe:
  first_passage: {}
