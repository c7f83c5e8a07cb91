# The survival probability in time, which the paper leaves as a transform.
model:
  motion: {kind: diffusion, D: 1}
  reset: {law: exponential, rate: 1}
  refractory: {law: exponential}
  target: 1
sweep:
  refractory.rate: [1, 5]
samples: 1e6
seed: 1
observe:
  survival: {times: {from: 0, to: 25, points: 101}}
