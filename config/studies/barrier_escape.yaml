title: Escape over a barrier, and where resetting starts to help
# The optimal reset rate for a particle that is released between the bottom of a well, at -1, and
# the top of a barrier, at 0. From the bottom, a reset only wastes time. From high enough up, it
# undoes a slide into the well.
model:
  parameters: {h: 2}
  motion: {kind: langevin, D: 1, potential: h * (x^2 - 1)^2}
  reset: {law: none} # the optimum chooses it
  refractory: {law: sharp, time: 0.1}
  target: 0
sweep:
  x0: [-1, -0.8, -0.6, -0.4]
samples: 5e3
observe:
  optimum: {}
