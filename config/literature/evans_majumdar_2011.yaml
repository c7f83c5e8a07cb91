title: Resetting makes a diffusive search finite
source: M. R. Evans and S. N. Majumdar, Phys. Rev. Lett. 106, 160601 (2011)
# Free diffusion has an infinite mean first-passage time. Any reset rate makes it finite.
model:
  parameters: {D: 1, L: 1}
  motion: {kind: diffusion, D: D}
  reset: {law: exponential, rate: r}
  target: L
sweep:
  parameters.r: {from: 0.02, to: 30, points: 12, scale: log}
samples: 1e5
observe:
  first_passage:
    exact: (exp(L * sqrt(r / D)) - 1) / r
    approximations:
      slow resets: L / sqrt(D * r)
      fast resets: exp(L * sqrt(r / D)) / r
