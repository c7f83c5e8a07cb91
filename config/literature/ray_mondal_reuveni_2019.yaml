title: Poissonian resetting helps only below a Péclet number of 1
source: S. Ray, D. Mondal and S. Reuveni, J. Phys. A 52, 255002 (2019)
# A drift v points to the target, and Pe = vL/2D. The optimal Poissonian rate vanishes at Pe = 1.
model:
  parameters: {D: 1, L: 1, r: 1, v: 2 * D * Pe / L}
  motion: {kind: diffusion, D: D, drift: v}
  reset: {law: exponential, rate: r}
  target: L
sweep:
  parameters.Pe: {from: 0.1, to: 1.5, points: 8}
samples: 5e4
observe:
  first_passage:
    exact: (exp(L * (sqrt(v^2 + 4 * D * r) - v) / (2 * D)) - 1) / r
  optimum: {}
