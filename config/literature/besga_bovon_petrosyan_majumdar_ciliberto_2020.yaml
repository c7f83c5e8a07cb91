title: Resets to the normal positions of an optical trap
source: B. Besga, A. Bovon, A. Petrosyan, S. N. Majumdar and S. Ciliberto, Phys. Rev. Research 2, 032029 (2020)
# The MFPT has a local minimum in the reset rate only if the trap is narrow. In the formula of this
# file, F is the probability of a hit before the next reset.
model:
  parameters:
    L: 1
    a: sqrt(r)
    near: exp(-a * L) * erfc((a * sigma - L / sigma) / sqrt(2))
    far: exp(a * L) * erfc((a * sigma + L / sigma) / sqrt(2))
    F: exp((a * sigma)^2 / 2) * (near + far) / 2
  motion: {kind: diffusion, D: 1}
  reset: {law: exponential, rate: r}
  x_reset: {law: normal, mean: 0, sd: sigma}
  target: L
sweep:
  parameters.r: {from: 0.3, to: 300, points: 7, scale: log}
  parameters.sigma: [0.3, 0.5]
samples: 2e4
observe:
  first_passage:
    exact: (1 / F - 1) / r
