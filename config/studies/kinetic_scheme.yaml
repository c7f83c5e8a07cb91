title: A kinetic scheme under three reset distributions of equal mean
# The probability of each state, and the survival probability, for an enzyme that may get stuck.
model:
  motion:
    kind: chain
    rates:
      free: {bound: 2}
      bound: {free: 1, stuck: 1.5, done: 1}
      stuck: {bound: 0.125}
  refractory: {law: exponential, rate: 5}
  x0: free
  target: done
sweep:
  reset:
    - {law: exponential, rate: 0.5}
    - {law: gamma, shape: 3, mean: 2}
    - {law: sharp, time: 2}
samples: 5e4
observe:
  density: {times: 3, x: [free, bound, stuck]}
  survival: {times: {from: 0, to: 12, points: 13}}
