title: A spherical target in d dimensions
source: M. R. Evans and S. N. Majumdar, J. Phys. A 47, 285001 (2014)
# The MFPT to a sphere of radius a, from a distance R from its centre, grows with the dimension.
model:
  parameters: {D: 1, a: 1, R: 2, nu: 1 - d / 2, alpha: sqrt(r / D)}
  motion: {kind: radial, D: D, dimension: d}
  reset: {law: exponential, rate: r}
  x0: R
  target: a
sweep:
  parameters.r: {from: 0.2, to: 15, points: 6, scale: log}
  parameters.d: [1, 2, 3]
samples: 5e4
observe:
  first_passage:
    exact: ((a / R)^nu * besselk(nu, alpha * a) / besselk(nu, alpha * R) - 1) / r
