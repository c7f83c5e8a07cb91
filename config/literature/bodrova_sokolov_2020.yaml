title: The steady state with returns at a constant speed
source: A. S. Bodrova and I. M. Sokolov, Phys. Rev. E 101, 052130 (2020)
# The density of the diffusing particles is that for instantaneous resets, times 1 - w. Here w, the
# column refractory_weight, is the probability of being on the way back.
model:
  parameters: {D: 1, r: 1, a: sqrt(r / D), w: 1 / (1 + v / sqrt(r * D))}
  motion: {kind: diffusion, D: D}
  reset: {law: exponential, rate: r}
  refractory: {law: sharp, time: distance / v}
sweep:
  parameters.v: [0.3, 1, 5]
samples: 2e5
observe:
  stationary:
    x: {from: -4, to: 4, points: 41}
    exact: (1 - w) * a / 2 * exp(-a * abs(x))
