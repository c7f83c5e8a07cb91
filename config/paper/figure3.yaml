model:
  motion: {kind: diffusion, D: 1}
  reset: {law: exponential, rate: 1}
  refractory: {law: exponential, rate: 2}
samples: 1e7
seed: 1
observe:
  # The authors' bins, whose edges are the multiples of 0.2.
  density: {times: [1.5, 3], x: {from: -19.9, to: 19.9, points: 200}, bin_width: 0.2}
