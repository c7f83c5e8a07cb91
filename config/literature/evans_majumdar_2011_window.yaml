title: No resets near the target
source: M. R. Evans and S. N. Majumdar, J. Phys. A 44, 435001 (2011)
# The target is at 0, and only a particle beyond the start is reset. The MFPT then falls at every
# rate, unlike that for resets everywhere.
model:
  motion: {kind: diffusion, D: 1}
  reset: {law: exponential, rate: r * step(x - 1)}
  x0: 1
  target: 0
sweep:
  parameters.r: {from: 0.3, to: 30, points: 6, scale: log}
samples: 5e4
observe:
  first_passage:
    exact: 1 / 2 + 1 / sqrt(r)
    approximations:
      resets everywhere: (exp(sqrt(r)) - 1) / r
