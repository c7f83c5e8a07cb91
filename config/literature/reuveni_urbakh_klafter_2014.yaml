title: Faster unbinding can speed up an enzyme
source: S. Reuveni, M. Urbakh and J. Klafter (2014), PubMed Central PMC3970482
# A bound substrate enters a fast or a slow branch. Unbinding is the reset, and binding again is the
# refractory period. In the formula of this file, F is the probability of a product before the
# substrate unbinds.
model:
  parameters:
    fast: 5
    slow: 0.2
    F: (16 * fast / (fast + k_off) + 4 * slow / (slow + k_off)) / (20 + k_off)
  motion:
    kind: chain
    rates:
      bound: {fast branch: 16, slow branch: 4}
      fast branch: {product: fast}
      slow branch: {product: slow}
  reset: {law: exponential, rate: k_off}
  refractory: {law: exponential, rate: k_on}
  x0: bound
  target: product
sweep:
  parameters.k_off: {from: 0.01, to: 30, points: 7, scale: log}
  parameters.k_on: [1, 10]
samples: 5e4
observe:
  first_passage:
    exact: (1 / F - 1) * (1 / k_off + 1 / k_on)
