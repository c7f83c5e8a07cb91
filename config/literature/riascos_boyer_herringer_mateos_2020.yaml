title: A random walk on a ring of 12 sites
source: A. P. Riascos, D. Boyer, P. Herringer and J. L. Mateos, Phys. Rev. E 101, 062147 (2020)
# The MFPT of a walker that is reset with the probability g at each step. Here cosh(kappa) = 1 / (1
# - g).
model:
  parameters: {N: 12, L: 2, kappa: log((1 + sqrt(g * (2 - g))) / (1 - g))}
  motion:
    kind: chain
    lag: 1
    directed: false
    rates:
      0: {1: 0.5}
      1: {2: 0.5}
      2: {3: 0.5}
      3: {4: 0.5}
      4: {5: 0.5}
      5: {6: 0.5}
      6: {7: 0.5}
      7: {8: 0.5}
      8: {9: 0.5}
      9: {10: 0.5}
      10: {11: 0.5}
      11: {0: 0.5}
  reset: {law: geometric, probability: g}
  x0: 0
  target: 2
sweep:
  parameters.g: {from: 0.01, to: 0.7, points: 7, scale: log}
samples: 5e4
observe:
  first_passage:
    exact: (cosh(kappa * N / 2) / cosh(kappa * (N / 2 - L)) - 1) / g
