title: The mean square displacement with refractory periods
source: A. Masó-Puigdellosas, D. Campos and V. Méndez, arXiv:1811.06742
# With refractory periods of mean c, the mean square displacement tends to 2D / (r (1 + r c)).
model:
  parameters: {D: 1, r: 1}
  motion: {kind: diffusion, D: D}
  reset: {law: exponential, rate: r}
  refractory: {law: exponential, rate: 1 / c}
sweep:
  parameters.c: [0.25, 2]
samples: 2e5
observe:
  msd:
    times: {from: 0, to: 10, points: 21}
    exact: >-
      2 * D * ((1 - exp(-r * t)) / r
      + r * c^2 * exp(-r * t) * (1 - exp(-t / c))) / (1 + r * c)
    approximations:
      long times: 2 * D / (r * (1 + r * c))
