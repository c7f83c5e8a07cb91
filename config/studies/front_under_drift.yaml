title: The front under a drift
# The large-deviation function of the position. It is linear between the two fronts, where the
# steady state has set in. A drift makes it asymmetric.
model:
  motion: {kind: diffusion, D: 1, drift: 0.5}
  reset: {law: exponential, rate: 1}
  refractory: {law: gamma, shape: 2, mean: 0.5}
sweep:
  motion.drift: [0, 1]
observe:
  rate_function:
    y: {from: -4, to: 4, points: 17}
    figure: {mark: front}
