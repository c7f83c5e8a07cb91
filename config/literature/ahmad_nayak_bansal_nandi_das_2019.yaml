title: Poissonian resetting stops helping in a stiff trap
source: S. Ahmad, I. Nayak, A. Bansal, A. Nandi and D. Das, arXiv:1902.02955
# The target lies at the centre of a trap of stiffness k, and the optimal rate falls to 0 as k
# grows. The closed form is that for r = k, where a parabolic cylinder function reduces to erfc.
model:
  parameters: {D: 1, L: 1}
  motion: {kind: harmonic, D: D, stiffness: k}
  reset: {law: exponential, rate: k}
  x0: L
  target: 0
sweep:
  parameters.k: {from: 0.1, to: 1.3, points: 7}
samples: 2e4
observe:
  first_passage:
    exact: (exp(-k * L^2 / (2 * D)) / erfc(L * sqrt(k / (2 * D))) - 1) / k
  optimum: {}
