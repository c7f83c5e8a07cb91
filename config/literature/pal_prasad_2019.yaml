title: Resetting between two targets
source: A. Pal and V. V. Prasad, Phys. Rev. E 99, 032123 (2019)
# The MFPT and the splitting probability for targets at 0 and b, from a start at u. Resetting
# favours the nearer target.
model:
  parameters: {D: 1, b: 1, a: sqrt(r / D)}
  motion: {kind: diffusion, D: D}
  reset: {law: exponential, rate: r}
  x0: u
  target: [0, b]
sweep:
  parameters.r: {from: 1, to: 100, points: 6, scale: log}
  parameters.u: [0.15, 0.4]
samples: 5e4
observe:
  first_passage:
    exact: (sinh(a * b) / (sinh(a * u) + sinh(a * (b - u))) - 1) / r
  splitting:
    exact: sinh(a * u) / (sinh(a * u) + sinh(a * (b - u)))
