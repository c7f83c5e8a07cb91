title: Crossing a barrier of 2 to 30 kT
# The MFPT in a double well with slow resets grows exponentially with the barrier. Above about 10 kT
# whole paths would cost too much, so it is checked by importance sampling.
model:
  parameters: {h: 2}
  motion: {kind: langevin, D: 1, potential: h * (x^2 - 1)^2}
  reset: {law: exponential, rate: 0.125}
  refractory: {law: exponential, rate: 4}
  x0: -1
  target: 1
sweep:
  parameters.h: [2, 4, 6, 8, 10, 14, 18, 22, 26, 30]
observe:
  first_passage: {}
samples: 100000
