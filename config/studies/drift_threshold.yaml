title: The drift at which resetting stops helping
# The optimal reset rate against the drift. With instantaneous resets, Poissonian resetting helps up
# to the drift 2D/L, for a target at the distance L. A refractory period lowers that threshold.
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
