title: In the potential u ln x, Poissonian resetting helps only for u < 5
source: S. Ray and S. Reuveni, J. Chem. Phys. 152, 234110 (2020)
# The target lies at the singular point of the potential. The optimal Poissonian rate vanishes at u
# = 5.
model:
  parameters: {D: 1, L: 1, r: 1, nu: (1 + u) / 2, z: L * sqrt(r / D)}
  motion: {kind: langevin, D: D, potential: u * log(x)}
  reset: {law: exponential, rate: r}
  x0: L
  target: 0
sweep:
  parameters.u: [1.5, 3, 4, 5, 6]
samples: 5e3
observe:
  first_passage:
    exact: (gamma(nu) / (2 * (z / 2)^nu * besselk(nu, z)) - 1) / r
  optimum: {}
