title: Sharp against Poissonian resetting at equal cost
# The best Poissonian and the best sharp resetting, if every reset costs the same fixed time. Both
# become rarer as that time grows.
model:
  motion: {kind: diffusion, D: 1}
  reset: {law: none} # the optimum tries both protocols
  refractory: {law: sharp}
  target: 1
sweep:
  refractory.time: {from: 0.01, to: 100, points: 21, scale: log}
samples: 3e4
observe:
  optimum: {}
