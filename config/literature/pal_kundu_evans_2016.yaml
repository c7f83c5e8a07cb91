title: A reset rate that grows with the time since the last reset
source: A. Pal, A. Kundu and M. R. Evans, J. Phys. A 49, 225001 (2016)
# As n grows the resets become sharp, at the time b, and that limit is the best protocol.
model:
  parameters: {b: 0.5}
  motion: {kind: diffusion, D: 1}
  reset: {law: hazard, rate: (n + 1) / b * (t / b)^n}
  target: 1
sweep:
  parameters.n: [0, 0.5, 1, 2, 3, 5, 8]
samples: 3e4
observe:
  first_passage:
    approximations:
      sharp resets: b / erfc(1 / sqrt(4 * b)) * (erf(1 / sqrt(4 * b)) + exp(-1 / (4 * b)) / sqrt(pi * b)) - 1 / 2
