title: A wall behind the searcher
source: C. Christou and A. Schadschneider, J. Phys. A 48, 285003 (2015)
# The target lies at 0 and the wall at b. Resetting helps only if the wall is far enough away.
model:
  parameters: {D: 1, L: 1, a: sqrt(r / D)}
  motion: {kind: diffusion, D: D}
  reset: {law: exponential, rate: r}
  x0: L
  target: 0
  wall: b
sweep:
  parameters.r: {from: 0.05, to: 15, points: 6, scale: log}
  parameters.b: [1.5, 3, 6]
samples: 5e4
observe:
  first_passage:
    exact: (cosh(a * b) / cosh(a * (b - L)) - 1) / r
