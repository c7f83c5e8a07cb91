title: A run-and-tumble particle under resetting
source: M. R. Evans and S. N. Majumdar, J. Phys. A 51, 475003 (2018)
# The MFPT of a particle that reverses at the rate g has a minimum in the reset rate.
model:
  parameters: {v: 1, L: 1, k: sqrt(r * (r + 2 * g)) / v}
  motion: {kind: run_and_tumble, speed: v, rate: g}
  reset: {law: exponential, rate: r}
  target: L
sweep:
  parameters.r: {from: 0.05, to: 3, points: 6, scale: log}
  parameters.g: [0.5, 2]
samples: 5e4
observe:
  first_passage:
    exact: (2 * g * exp(k * L) / (2 * g + r - v * k) - 1) / r
