model:
  motion: {kind: diffusion, D: 1}
  reset: {law: exponential, rate: 1}
  refractory: {law: exponential, rate: 1}
samples: 0
observe:
  density: {times: [0.5, 2, 5, 10], x: {from: -20, to: 20, points: 401}}
  stationary: {x: {from: -20, to: 20, points: 401}}
