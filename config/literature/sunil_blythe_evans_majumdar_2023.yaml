title: The cost of resetting
source: J. C. Sunil, R. A. Blythe, M. R. Evans and S. N. Majumdar, J. Phys. A 56, 395001 (2023)
# The mean number of resets in a search, and their total cost if each costs the distance of its
# jump. Both grow with the reset rate.
model:
  parameters: {D: 1, L: 1, z: L * sqrt(r / D)}
  motion: {kind: diffusion, D: D}
  reset: {law: exponential, rate: r}
  target: L
sweep:
  parameters.r: {from: 0.1, to: 10, points: 6, scale: log}
samples: 5e4
observe:
  resets:
    exact: exp(z) - 1
  cost:
    each: distance
    exact: L * (2 * sinh(z) / z - 1)
