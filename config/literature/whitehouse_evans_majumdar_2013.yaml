title: A target that absorbs only in part
source: J. Whitehouse, M. R. Evans and S. N. Majumdar, Phys. Rev. E 87, 022118 (2013)
# The MFPT to a Robin boundary of reactivity kappa. A point sink of strength 2 kappa on the whole
# line is equivalent.
model:
  parameters: {D: 1, L: 1, a: sqrt(r / D)}
  motion: {kind: diffusion, D: D}
  reset: {law: exponential, rate: r}
  target: L
  reactivity: kappa
sweep:
  parameters.r: {from: 0.1, to: 10, points: 6, scale: log}
  parameters.kappa: [0.5, 5]
samples: 5e4
observe:
  first_passage:
    exact: (exp(a * L) - 1) / r + exp(a * L) / (kappa * a)
