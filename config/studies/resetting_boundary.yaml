title: Where resetting ceases to help
# The phase boundary: above this drift, no reset rate shortens the search. A longer refractory
# period lowers it.
model:
  motion: {kind: diffusion, D: 1, drift: 1}
  reset: {law: exponential, rate: 1}
  refractory: {law: gamma, shape: 2, mean: c}
  target: 1
  parameters: {c: 0.25}
sweep:
  parameters.c: {from: 0.05, to: 2, points: 8, scale: log}
observe:
  threshold:
    key: motion.drift
    between: [0.1, 4]
    exact: (sqrt(1 + 16 * c) - 1) / (4 * c)
