title: A searcher that dies
source: S. Belan, Phys. Rev. Lett. 120, 080601 (2018)
# The probability of finding the target within an exponential lifetime of rate k. It is largest at a
# finite reset rate.
model:
  parameters: {D: 1, L: 1, F: exp(-L * sqrt((r + k) / D))}
  motion: {kind: diffusion, D: D}
  reset: {law: exponential, rate: r}
  target: L
sweep:
  parameters.r: {from: 0.03, to: 30, points: 7, scale: log}
  parameters.k: [0.1, 1]
samples: 5e4
observe:
  success:
    lifetime: {law: exponential, rate: k}
    exact: (r + k) * F / (k + r * F)
