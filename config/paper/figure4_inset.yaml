model:
  motion: {kind: diffusion, D: 1}
  reset: {law: none} # the optimum chooses it
  refractory: {law: exponential}
  target: 1
sweep:
  refractory.rate: {from: 1e-3, to: 1e3, points: 49, scale: log}
samples: 0
observe:
  optimum: {}
