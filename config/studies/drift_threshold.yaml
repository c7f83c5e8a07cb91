title: The drift at which resetting stops helping
# With free resets, Poissonian resetting helps up to the drift 2 D / distance.
# How far does a refractory period lower that threshold?
model:
  motion: {kind: diffusion, D: 1}
  reset: {law: none} # the optimum chooses it
  refractory: {law: sharp}
  target: 1
sweep:
  motion.drift: {from: 0.1, to: 4, points: 40}
  refractory.time: [0, 0.25, 1]
samples: 3e4
observe:
  optimum: {}
