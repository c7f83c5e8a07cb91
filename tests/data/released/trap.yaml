model:
  motion: {kind: harmonic, D: 0.5, stiffness: 2, center: 1}
  reset: {law: exponential, rate: 1}
  refractory: {law: sharp, time: 0.5}
samples: 2e4
observe:
  stationary: {x: [0, 1]}
  tail_density: {times: [2], x: [3, 4]}
  trajectory: {duration: 1, points: 4}
