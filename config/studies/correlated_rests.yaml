title: Refractory periods that grow with the reset time
# The MFPT if recovery takes longer after a longer search. This coupling raises the whole curve.
model:
  motion: {kind: diffusion, D: 1}
  reset: {law: exponential}
  refractory: {law: exponential, rate: 5}
  coupling: {kind: proportional}
  target: 1
sweep:
  reset.rate: {from: 0.1, to: 10, points: 11, scale: log}
  coupling.factor: [0, 0.5, 2]
samples: 1e5
seed: 1
observe:
  first_passage: {}
