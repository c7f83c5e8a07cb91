title: A steady state with two cusps
source: A. Pal, Phys. Rev. E 91, 012113 (2015)
# The potential a |x| has a cusp at its minimum, and the resets add one at b. Here D = 1.
model:
  parameters: {a: 1, b: 1, q: sqrt(a^2 + 4 * r)}
  motion: {kind: langevin, D: 1, potential: a * abs(x)}
  reset: {law: exponential, rate: r}
  x0: b
sweep:
  parameters.r: [0.2, 0.6, 2]
samples: 2e5
observe:
  stationary:
    x: {from: -3, to: 4, points: 71}
    exact: >-
      r / q * exp(a * (b - abs(x)) / 2)
      * (exp(-q * abs(x - b) / 2) + a / (q - a) * exp(-q * (abs(x) + b) / 2))
