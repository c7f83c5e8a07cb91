# Above this drift, no reset rate shortens the search. A longer rest lowers the boundary.
title: Where resetting ceases to help
model:
  motion: {kind: diffusion, D: 1, drift: 1}
  reset: {law: exponential, rate: 1}
  refractory: {law: gamma, shape: 2, mean: rest}
  target: 1
  parameters: {rest: 0.25}
sweep:
  parameters.rest: {from: 0.05, to: 2, points: 8, scale: log}
observe:
  threshold:
    key: motion.drift
    between: [0.1, 4]
    exact: (sqrt(1 + 16 * rest) - 1) / (4 * rest)
