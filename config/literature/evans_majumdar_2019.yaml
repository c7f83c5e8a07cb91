title: A refractory period of mean c
source: M. R. Evans and S. N. Majumdar, J. Phys. A 52, 01LT01 (2019)
# The MFPT depends on the distribution of the refractory period only through its mean.
model:
  parameters: {D: 1, L: 1}
  motion: {kind: diffusion, D: D}
  reset: {law: exponential, rate: r}
  refractory: {law: gamma, shape: 2, mean: c}
  target: L
sweep:
  parameters.r: {from: 0.03, to: 10, points: 8, scale: log}
  parameters.c: [0.1, 1]
samples: 1e5
observe:
  first_passage:
    exact: (exp(L * sqrt(r / D)) - 1) * (1 / r + c)
