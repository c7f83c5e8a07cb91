# Figure 3's model at a late time, on both sides of the front at x = 100.
model:
  motion: {kind: diffusion, D: 1}
  reset: {law: exponential, rate: 1}
  refractory: {law: exponential, rate: 2}
samples: 2e5
seed: 1
observe:
  tail_density: {times: [50], x: {from: 10, to: 160, points: 16}}
