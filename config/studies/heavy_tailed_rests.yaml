title: Heavy-tailed refractory periods
# The survival probability inherits the power-law tail of the refractory period. The first-passage
# time has an infinite variance for shape ≤ 2, and an infinite mean for shape ≤ 1.
model:
  motion: {kind: diffusion, D: 1}
  reset: {law: exponential, rate: 1}
  refractory: {law: lomax, scale: 0.5}
  target: 1
sweep:
  refractory.shape: [0.75, 1.5, 3]
samples: 1e6
seed: 1
observe:
  first_passage: {}
  survival: {times: {from: 0.1, to: 1000, points: 41, scale: log}}
