title: Sharp against Poissonian resetting at equal cost
# If every reset costs the same fixed time, how much better is a timer than a coin?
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
